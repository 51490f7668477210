# @package _global_
# Sikder 4.7.3: log-sum distance on WARD, under the thesis's own protocol, which leaks
defaults:
  - override /classify: logsum_random
  - override /evaluation: paper/same_series
  - override /method: logsum
  - override /dataset: ward

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.7.3.2, Table 4.13"
published: "97.3%, the mean of the table's 13 activities, on the real WARD recordings"
