# @package _global_
# Hajj Chehade 4.3: features chosen at each node, on dsads's accelerometers; compare classify.selection=random
defaults:
  - override /method: bayes_tree
  - override /dataset: dsads
  - override /evaluation: within_subject

dataset:
  channels: [acc]

segment:
  window: 4s
  overlap: 0.75

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, section 4.3, Table 4.5"
published: "96.5% (72.75% with random features) on 14 activities of 8 people with 14 accelerometers, in the author's own recordings"
