# @package _global_
# 6 activities and 6 transitions of 30 people, continuous; a phone at the waist; 50 Hz
dataset:
  _target_: wearlab.datasets.public.hapt.Hapt
  url: null
