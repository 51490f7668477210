# @package _global_
# Least sum of angles between regression coefficients
defaults:
  - override /segment: sliding_450
  - override /features: coefficients
  - override /classify: angle

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.5.3.1"
