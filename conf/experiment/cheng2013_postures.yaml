# @package _global_
# Cheng IV-B: the posture tree, on the four postures that dsads has
defaults:
  - override /method: posture
  - override /dataset: dsads

dataset:
  labels: [sit, stand, lie_back, lie_right]
  channels: [torso, right_leg]

citation: "Cheng, Chen and Shen 2013, A Framework for Daily Activity Monitoring and Fall Detection Based on Surface Electromyography and Accelerometer Signals, section IV-B, Table II"
published: "about 99% on seven postures, in the authors' own recordings of 10 people"
