# @package _global_
# Each channel votes by its angle; a window with no majority is rejected
defaults:
  - override /segment: sliding_450
  - override /features: coefficients
  - override /classify: angle_vote

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.5.3.2"
