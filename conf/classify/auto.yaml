# Ridge on each block of features, and extra trees, in one vote
_target_: wearlab.stages.classify.auto.AutoClassifier
n_kernels: 1536 # the last columns of features=auto, which vote apart; 0 for other features
n_trees: 60
