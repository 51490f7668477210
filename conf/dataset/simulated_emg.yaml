# @package _global_
# A simulation of leg EMG with spasms at known times; needs no data
defaults:
  - override /method: spasm

dataset:
  _target_: wearlab.datasets.simulated.emg.SimulatedEmg
  n_subjects: 3
  minutes: 4
  seed: ${seed}
