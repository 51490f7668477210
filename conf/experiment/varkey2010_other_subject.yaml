# @package _global_
# Varkey 4.2, case 3: an SVM from one of dsads's subjects, tested on the others
defaults:
  - override /method: svm
  - override /dataset: dsads
  - override /evaluation: loso

dataset:
  channels: [right_arm, right_leg]

evaluation:
  train_on: one

segment:
  window: 1.6s

citation: "Varkey 2010, Human Motion Recognition Using a Wireless Wearable System, section 4.2, Table 4.1, case 3"
published: "96.5% (139 of 144 whole performances), in the author's own recordings of 3 people and 6 activities"
