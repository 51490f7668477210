# @package _global_
# Sikder 4.7.3.2: log-sum distance with rejection on WARD, under the thesis's own protocol, which leaks
defaults:
  - override /evaluation: paper/same_series
  - override /method: logsum_threshold
  - override /dataset: ward

classify:
  template: random

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.7.3.2, Table 4.14"
published: "95.9% right, the mean of the table's 13 activities, and no confusion above 0.1%, on the real WARD recordings"
