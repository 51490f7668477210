# @package _global_
# Varkey 4.3: the window search at 20 Hz, on sequences joined from bbdc2019's clips of seven movements
defaults:
  - override /method: movement
  - override /dataset: bbdc2019_sequences
  - override /evaluation: within_subject

dataset:
  labels: [walk, sit, stand, sit_to_stand, stand_to_sit, stair_up, stair_down]
  channels: [acc, gyro]

clean:
  resample:
    to_hz: 20

decode:
  subset: 7
  revisit: false
  background: false

citation: "Varkey 2010, Human Motion Recognition Using a Wireless Wearable System, section 4.3.3, Figures 4.13 and 4.14"
published: "about 20% cumulative misclassification, for the two arm movements of smoking in the author's own recordings"
