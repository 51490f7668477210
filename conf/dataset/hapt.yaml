# @package _global_
# 6 activities and 6 transitions of 30 people, continuous; a phone at the waist; 50 Hz
dataset:
  _target_: wearlab.datasets.public.hapt.Hapt
  url: null

class_tree: # for bayes_tree
  still:
    lying: laying
    upright: [sitting, standing]
  active:
    gait:
      level: walking
      stairs: [walking_upstairs, walking_downstairs]
    transition:
      upright: [stand_to_sit, sit_to_stand]
      lying:
        down: [sit_to_lie, stand_to_lie]
        up: [lie_to_sit, lie_to_stand]
