# @package _global_
# Your own leg EMG at 1000 Hz, as in Sikder's private spasm recordings: add dataset.root=DIR
defaults:
  - folder
  - override /method: spasm

dataset:
  name: emg
  rate_hz: 1000
  default_kind: emg
  if_missing: >-
    The original emg recordings are private. Bring your own: surface EMG of the leg at 1000 Hz, with one channel
    for each muscle, such as DIR/S01/night.edf. To score detections, put night.labels.csv beside it.
