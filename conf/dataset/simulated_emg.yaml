# @package _global_
# Simulated: leg EMG with spasms at known times; 1000 Hz; no download
defaults:
  - override /method: spasm

dataset:
  _target_: wearlab.datasets.simulated.emg.SimulatedEmg
  n_subjects: 3
  minutes: 4
  seed: ${seed}
