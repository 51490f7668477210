# @package _global_
# Seven postures from the angles of chest and thigh, with no training
defaults:
  - override /segment: entropy_static
  - override /features: body_angles
  - override /classify: posture

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section III-B"
