# @package _global_
# 3 satellite scenes of one patch with 5 land-use classes, or your own image and labels
defaults:
  - override /evaluation: blocks

dataset:
  _target_: wearlab.datasets.public.landcover.Landcover
  url: null
  image: null # your own image: .npy, PNG or TIFF
  label_image: null # a class number for each pixel
  nir: null # the index of each band, from 0
  red: null
  green: null
  white: null # the value of full brightness: null means 255 for 8 bits, else 1
  no_label: 0
  classes: null # such as {1: coniferous, 2: leafy}
