# @package _global_
# Cheng IV-D: the whole scheme, on hapt's continuous recordings from the waist
defaults:
  - override /method: monitor
  - override /dataset: hapt

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section IV-D, Table IV"
published: "98.3%, the mean of 12 classes' rates, for 387 activities in one person's day, with EMG and accelerometers on chest and thigh"
