# The k most relevant and least redundant features, by mutual information
_target_: wearlab.stages.select.mrmr.Mrmr
k: 30
redundancy: true
