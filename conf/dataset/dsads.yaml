# @package _global_
# 19 daily and sports activities of 8 people; five units on torso, arms and legs; 25 Hz
dataset:
  _target_: wearlab.datasets.public.dsads.Dsads
  url: null
