# @package _global_
# Hidden Markov models of EMG and of acceleration, with their log-likelihoods added
defaults:
  - override /segment: sliding
  - override /features: frame_streams
  - override /classify: double_hmm

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section III-D"
