# @package _global_
# Hajj Chehade 3.3: postures and walking from two sensors, against training time, on dsads
defaults:
  - override /method: bayes_tree
  - override /dataset: dsads
  - override /evaluation: within_subject

dataset:
  labels: [sit, stand, walk_outdoors, lie_back, lie_right]
  channels: [torso_acc_x, torso_acc_y, torso_acc_z, right_leg_acc_x, right_leg_acc_y, right_leg_acc_z]

segment:
  window: 4s

learning_curve: seconds

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, section 3.3"
published: "99.5% on walking, sitting and standing, for which 2 minutes of training were enough, in the author's own recordings"
