# @package _global_
# 3 kinds of acted fall and 12 daily activities of 19 people; pocket (200 Hz), chest, waist, wrist, ankle (20 Hz)
dataset:
  _target_: wearlab.datasets.public.umafall.Umafall
  url: null
  target: fall # or direction, or activity
  rate_hz: null # null uses the rate of the fastest selected sensor
