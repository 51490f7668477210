# @package _global_
# 13 activities of 20 people; five sensors on forearms, waist and ankles; 20 Hz
defaults:
  - override /evaluation: within_subject

dataset:
  _target_: wearlab.datasets.public.ward.Ward
  url: null
  rate_hz: 20
  join_trials: true
