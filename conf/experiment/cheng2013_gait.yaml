# @package _global_
# Cheng IV-C: the double-stream HMM, on four gaits of bbdc2019
defaults:
  - override /method: double_hmm
  - override /dataset: bbdc2019
  - override /evaluation: within_subject

dataset:
  labels: [walk, run, stair_up, stair_down]
  channels: [emg, acc]

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section IV-C, Fig. 6"
published: "over 95% with both streams, in the authors' own recordings of 10 people"
