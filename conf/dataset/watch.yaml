# @package _global_
# 7 shoulder exercises of 10 people; a smartwatch on each arm in turn; 50 Hz; no download
defaults:
  - override /evaluation: within_subject

dataset:
  _target_: wearlab.datasets.public.watch.Watch
