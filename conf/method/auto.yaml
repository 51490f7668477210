# @package _global_
# An ensemble that needs no tuning; slower than forest, and more accurate on new people
defaults:
  - override /segment: sliding
  - override /features: auto
  - override /classify: auto
