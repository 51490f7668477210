# @package _global_
# Sikder 4.7.3: log-sum distance on WARD, under the thesis's own protocol, which leaks
defaults:
  - override /classify: logsum_random
  - override /evaluation: paper/same_series
  - override /method: logsum
  - override /dataset: ward

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.7.3"
published: "about 97% on the real WARD recordings"
