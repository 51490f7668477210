# @package _global_
# Simulated: a curved and a straight field along a line, for choosing where to measure; no download
defaults:
  - override /method: t_optimal

dataset:
  _target_: wearlab.datasets.simulated.field.SimulatedField
  n_points: 61 # the positions that can be measured, from -1.5 to 1.5
