# @package _global_
# Nearest class by the symmetric KL distance between regression residuals
defaults:
  - override /segment: sliding_450
  - override /features: residuals
  - override /classify: kl

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.5.4"
