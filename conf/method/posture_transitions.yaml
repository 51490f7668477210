# @package _global_
# Changes of posture, such as sit_to_stand, with no training
defaults:
  - override /detect: posture_transitions

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section III-C"
