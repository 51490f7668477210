# @package _global_
# Clips of 22 movements; EMG, accelerometers, goniometer and gyroscopes at the knee; 1000 Hz
defaults:
  - override /segment: whole

dataset:
  _target_: wearlab.datasets.public.bbdc2019.Bbdc2019
  url: null
