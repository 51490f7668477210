# Later entries win: a method fills the slots, a dataset may choose its own evaluation, and an
# experiment may choose everything. The command line wins over them all.
defaults:
  - _self_
  - clean: fill_gaps
  - segment: null
  - features: null
  - select: null
  - classify: null
  - detect: null
  - decode: null
  - cluster: null
  - design: null
  - evaluation: loso
  - tracking: mlflow
  - compute: local
  - method: logsum
  - dataset: watch
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

dataset:
  root: null
  subjects: null
  labels: null
  channels: null
  on_error: stop
  join_trials: false

test_dataset: null # a dataset's name: train on `dataset` and test on this one

balance: false # train on equally many windows of each class
adapt: false # standardise each subject's features with their own unlabelled signal
abstain: null # the error rate that you accept among the windows that are classified, such as 0.05
onset_tolerance_s: 2.0 # how far from a true event's onset an alarm may start; null accepts any overlap
tune: null # nested cross-validation: settings, each with a list of values that inner folds choose among
learning_curve: null # score against the amount of training data, in `seconds` or `subjects`
learning_curve_at: null # the amounts to score, such as [10, 30, 60]
class_tree: null # a dataset's classes, grouped for bayes_tree

seed: 0
jobs: 1
cache: true
overwrite: false # replace a result of other settings in output_dir
output_dir: null
model: null # where `wearlab train` saves
log_model: false

citation: null
published: null

hydra:
  output_subdir: null
  job:
    name: wearlab
    chdir: false
