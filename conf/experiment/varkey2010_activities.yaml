# @package _global_
# Varkey 4.2, case 1: an SVM for each subject, on dsads's right arm and leg, in windows of 1.6 s
defaults:
  - override /method: svm
  - override /dataset: dsads
  - override /evaluation: within_subject

dataset:
  channels: [right_arm, right_leg]

segment:
  window: 1.6s

citation: "Varkey 2010, Human Motion Recognition Using a Wireless Wearable System, section 4.2, Table 4.1, case 1"
published: "100% of 72 whole performances (97.2% of 288 over the three cases), in the author's own recordings of 3 people and 6 activities"
