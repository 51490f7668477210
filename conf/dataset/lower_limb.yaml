# @package _global_
# 3 exercises of 22 people, half with a knee complaint; 4 EMG channels and the knee's angle; 1000 Hz; fetch it by hand
dataset:
  _target_: wearlab.datasets.public.lower_limb.LowerLimb
  url: null
