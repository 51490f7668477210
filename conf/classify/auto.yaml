# A weighted vote of extra trees and a ridge classifier for each group of features
_target_: wearlab.stages.classify.auto.AutoClassifier
n_kernels: 1536 # the last columns of features=auto, which get their own ridge; 0 for other features
n_trees: 60
