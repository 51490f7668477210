# @package _global_
# For images: one-against-all SVMs on each pixel's colour and the texture around it
defaults:
  - override /clean: none
  - override /segment: patches
  - override /features: texture
  - override /classify: one_against_all

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, chapter 2"
