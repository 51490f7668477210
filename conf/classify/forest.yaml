# Extremely randomised trees
_target_: sklearn.ensemble.ExtraTreesClassifier
n_estimators: 100 # the number of trees
max_features: sqrt # how many features each split chooses among
max_depth: null # the most splits from root to leaf; null is no limit
min_samples_leaf: 1 # the fewest training windows in a leaf
class_weight: null # `balanced` weighs rare classes up
n_jobs: 1 # threads for one forest; `jobs` runs folds side by side
