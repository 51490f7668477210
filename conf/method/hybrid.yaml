# @package _global_
# logsum_threshold, then angle_vote on what it rejects
defaults:
  - override /segment: sliding_450
  - override /features: regression
  - override /classify: hybrid

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.5.6"
