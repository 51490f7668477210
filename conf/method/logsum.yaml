# @package _global_
# Nearest class by the log-sum distance between regression residuals (the default); suits one person
defaults:
  - override /segment: sliding_450
  - override /features: residuals
  - override /classify: logsum

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.5.5"
