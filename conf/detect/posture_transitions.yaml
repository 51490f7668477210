# Changes between held postures, such as sit_to_stand; it needs no training
defaults:
  - /segment@stretches: entropy
  - /classify@tree: posture
  - _self_

_target_: wearlab.stages.detect.transitions.PostureTransitions
min_posture: 1s
trunk_site: null
thigh_site: null
positives: null # the labels of true transitions, if they are not like a_to_b
