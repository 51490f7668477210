# @package _global_
# 15 kinds of acted fall and 19 daily activities of 38 people; one unit at the waist; 200 Hz
dataset:
  _target_: wearlab.datasets.public.sisfall.Sisfall
  url: null
  target: fall # or direction, or activity
