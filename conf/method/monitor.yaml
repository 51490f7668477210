# @package _global_
# A timeline of postures, transitions, gaits and falls; labels are optional
defaults:
  - override /decode: monitor

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section III"
