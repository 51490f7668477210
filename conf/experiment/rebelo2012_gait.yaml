# @package _global_
# Rebelo 6.1: HMMs on seven movements of bbdc2019. With -m, every sensor set under both evaluations
defaults:
  - override /method: hmm
  - override /dataset: bbdc2019
  - override /evaluation: within_subject

dataset:
  labels: [walk, sit, stand, sit_to_stand, stand_to_sit, stair_up, stair_down]
  channels: [gon, acc]

balance: true

hydra:
  sweeper:
    params:
      evaluation: within_subject,loso
      dataset.channels: "[emg],[gon],[acc],[emg,gon],[gon,acc],[emg,acc],[emg,gon,acc]"

citation: "Rebelo dos Santos 2012, Human Activity Recognition for an Intelligent Knee Orthosis, section 6.1, Tables 6.1 and 6.10"
published: "same / new subject, in the author's own recordings of 6 people: EMG 65.4 / 44.6%, GON 83.3 / 61.5%, ACC 97.3 / 75.1%, EMG+GON 72.1 / 47.9%, GON+ACC 98.3 / 78.7%, EMG+ACC 81.2 / 55.5%, all 87.5 / 63.7%"
