# k-means on the cepstrum of each cycle's linear prediction
_target_: wearlab.stages.cluster.lpc_cepstral.LpcCepstral
n_clusters: null # unset: the number of labels
order: 6
