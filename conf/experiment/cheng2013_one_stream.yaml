# @package _global_
# Cheng IV-C: the EMG stream alone, on four gaits of bbdc2019; compare features.stream=acc
defaults:
  - override /features: one_stream
  - override /method: hmm
  - override /dataset: bbdc2019
  - override /evaluation: within_subject

dataset:
  labels: [walk, run, stair_up, stair_down]
  channels: [emg, acc]

classify:
  n_states: 5
  n_gaussians: 3

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section IV-C, Fig. 6"
published: "EMG alone is better than ACC alone, and both are worse than the two fused (over 95%), in the authors' own recordings of 10 people"
