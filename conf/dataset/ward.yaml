# @package _global_
# 13 activities of 20 people; five sensors on forearms, waist and ankles; 20 Hz
defaults:
  - override /evaluation: within_subject

dataset:
  _target_: wearlab.datasets.public.ward.Ward
  url: null
  rate_hz: 20
  join_trials: true

class_tree: # for bayes_tree
  still:
    lying: lie
    upright: [stand, sit]
  active:
    vigorous: [jog, jump]
    moderate:
      stairs: [upstairs, downstairs]
      level:
        straight: [walk_forward, push_wheelchair]
        turning:
          left: [walk_left_circle, turn_left]
          right: [walk_right_circle, turn_right]
