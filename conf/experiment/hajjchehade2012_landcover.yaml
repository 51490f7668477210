# @package _global_
# Hajj Chehade 2.4: the land cover of each pixel from colour and texture, on landcover
defaults:
  - override /evaluation: blocks
  - override /method: glcm_svm
  - override /dataset: landcover

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, section 2.4"
published: "No figure: a map of 3 classes was judged by eye, on one aerial image of the French National Forest Inventory"
