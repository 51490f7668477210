# @package _global_
# Your own activities from one ankle IMU at 50 Hz, as in Sikder's private UM recordings: add dataset.root=DIR
defaults:
  - folder
  - override /evaluation: within_subject

dataset:
  name: um
  rate_hz: 50
  if_missing: >-
    The original um recordings are private. Bring your own: one ankle IMU with 6 channels (3 of acceleration
    and 3 of rotation) at 50 Hz, labelled SS, ST, LD, WF, UP and DN. dataset=watch is public and runs at once.
