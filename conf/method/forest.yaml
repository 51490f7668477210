# @package _global_
# Extra trees on statistical and spectral features; the method to try first
defaults:
  - override /segment: sliding
  - override /features: statistics_spectrum
  - override /classify: forest
