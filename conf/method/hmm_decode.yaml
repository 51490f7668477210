# @package _global_
# A timeline from an uncut recording, by Viterbi decoding over the classes' hidden Markov models
defaults:
  - override /decode: hmm

citation: "Rebelo dos Santos 2012, Human Activity Recognition for an Intelligent Knee Orthosis, future work"
