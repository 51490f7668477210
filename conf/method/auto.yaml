# @package _global_
# An ensemble that needs no tuning; the first choice for accuracy on new people
defaults:
  - override /segment: sliding
  - override /features: auto
  - override /classify: auto
