# @package _global_
# logsum, rejecting the windows that are not clearly one class
defaults:
  - override /segment: sliding_450
  - override /features: residuals
  - override /classify: logsum_threshold

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, sections 4.5.5 and 4.6"
