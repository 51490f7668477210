# @package _global_
# Falls and their direction, learned from the movement around impacts
defaults:
  - override /detect: fall_forest
