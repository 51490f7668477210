# @package _global_
# Falls, as an impact of 2 g between being upright and lying, with no training
defaults:
  - override /detect: fall_rule

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section III-C"
