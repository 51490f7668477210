# @package _global_
# Varkey 4.2, case 2: one SVM for all of dsads's subjects, tested on their later data
defaults:
  - override /method: svm
  - override /dataset: dsads
  - override /evaluation: within_subject

dataset:
  channels: [right_arm, right_leg]

evaluation:
  pooled: true

segment:
  window: 1.6s

citation: "Varkey 2010, Human Motion Recognition Using a Wireless Wearable System, section 4.2, Table 4.1, case 2"
published: "95.8% (69 of 72 whole performances), in the author's own recordings of 3 people and 6 activities"
