# @package _global_
# The nearest training window by log-sum distance, with channels scaled
defaults:
  - override /segment: sliding_450
  - override /features: residuals
  - override /classify: logsum_nearest

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.5.5, adapted"
