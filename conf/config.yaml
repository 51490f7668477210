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
  - evaluation: loso
  - tracking: mlflow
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

balance: false # train on equally many cases of each class

seed: 0
jobs: 1
output_dir: null

citation: null
published: null

hydra:
  output_subdir: null
  job:
    name: wearlab
    chdir: false
