# @package _global_
# Your own recordings: add dataset.root=DIR
dataset:
  _target_: wearlab.datasets.folder.Folder
  pattern: null
  columns: null
  labels_file: null
  rate_hz: null
  max_gap_s: 1.0
  keep_dead: false
  channel_info: {}
