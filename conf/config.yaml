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

seed: 0 # the one source of randomness
jobs: 1 # worker processes that read recordings, extract features and run folds; -1 is one for each core
cache: true # keep parsed recordings and features on disk, for later runs
overwrite: false # replace a result of other settings in output_dir
output_dir: null # where the run's files go; null is a new folder under outputs/
model: null # where `wearlab train` saves
log_model: false # whether `wearlab train` also logs the model to MLflow

citation: null # the source of a method or an experiment, which the report credits
published: null # the figure that an experiment's paper reports, shown beside ours

hydra:
  output_subdir: null
  job:
    name: wearlab
    chdir: false
