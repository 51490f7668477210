# @package _global_
# 19 daily and sports activities of 8 people; five units on torso, arms and legs; 25 Hz
dataset:
  _target_: wearlab.datasets.public.dsads.Dsads
  url: null

class_tree: # for bayes_tree
  still:
    lying: [lie_back, lie_right]
    upright:
      seated: sit
      standing:
        room: stand
        lift: [lift_still, lift_moving]
  active:
    seated:
      rowing: row
      cycling: [bike_horizontal, bike_vertical]
    on_foot:
      vigorous:
        running: run
        leaping: [jump, basketball]
      moderate:
        machine: [stepper, cross_trainer]
        gait:
          stairs: [upstairs, downstairs]
          walking:
            outdoors: walk_outdoors
            treadmill: [treadmill_flat, treadmill_inclined]
