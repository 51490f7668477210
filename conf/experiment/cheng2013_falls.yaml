# @package _global_
# Cheng IV-B: the fall rule, on sisfall's waist sensor
defaults:
  - override /method: fall_rule
  - override /dataset: sisfall

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section IV-B, Table III"
published: "sensitivity 95.3% and specificity 97.7%, on 107 acted falls and 512 other transitions in the authors' own recordings"
