# @package _global_
# A tree of naive Bayes classifiers that shows the features and sensors of each node (Hajj Chehade 2012)
defaults:
  - override /segment: sliding
  - override /features: sensor_31
  - override /classify: bayes_tree
