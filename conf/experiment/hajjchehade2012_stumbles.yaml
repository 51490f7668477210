# @package _global_
# Hajj Chehade 5.5: each person's stumbles against their own later walking, on sisfall
defaults:
  - override /evaluation: within_subject
  - override /method: stumble
  - override /dataset: sisfall

dataset:
  target: activity
  labels: [d01, d02, d18]

detect:
  walking: [d01, d02]

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, section 5.5"
published: "99% found at 0.5% false alarms with a chest sensor, on 100 provoked stumbles of 9 people in the author's own recordings"
