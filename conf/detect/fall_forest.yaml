# Extra trees on the movement before, at and after each impact
_target_: wearlab.stages.detect.fall_forest.FallForest
n_trees: 100
threshold: 0.5 # the fraction of trees that must vote for a fall
use_orientation: true # add posture features, if the training data state where the axes point
site: null # by default the trunk
positives: null # the labels of true falls, if they do not begin with "fall"
