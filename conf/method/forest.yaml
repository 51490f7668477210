# @package _global_
# Extra trees on statistical and spectral features; suits new people
defaults:
  - override /segment: sliding
  - override /features: statistics_spectrum
  - override /classify: forest
