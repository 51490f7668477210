# @package _global_
# A left-to-right hidden Markov model for each class, over frames of 50 ms
defaults:
  - override /segment: sliding
  - override /features: frames
  - override /classify: hmm

citation: "Rebelo dos Santos 2012, Human Activity Recognition for an Intelligent Knee Orthosis, section 5.1"
