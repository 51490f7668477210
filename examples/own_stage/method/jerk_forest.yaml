# @package _global_
# A forest on jerk features
defaults:
  - override /segment: sliding
  - override /features: jerk
  - override /classify: forest
