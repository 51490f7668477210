# @package _global_
# Rebelo 6.1.2: HMMs on seven movements of bbdc2019, for a new person
defaults:
  - override /method: hmm
  - override /dataset: bbdc2019
  - override /evaluation: loso

dataset:
  labels: [walk, sit, stand, sit_to_stand, stand_to_sit, stair_up, stair_down]
  channels: [gon, acc]

balance: true

citation: "Rebelo dos Santos 2012, Human Activity Recognition for an Intelligent Knee Orthosis, section 6.1.2, Table 6.10"
published: "78.7% with goniometer and accelerometers, from 36% to 94% by person, in the author's own recordings of 6 people"
