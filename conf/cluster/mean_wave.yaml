# k-means on how each cycle differs from the mean wave
_target_: wearlab.stages.cluster.mean_wave.MeanWave
n_clusters: null # unset: the number of labels
compare: difference # difference or distance
n_points: 100
