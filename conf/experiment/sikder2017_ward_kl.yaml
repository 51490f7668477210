# @package _global_
# Sikder 4.7.3.1: the KL baseline on WARD, under the thesis's own protocol, which leaks
defaults:
  - override /evaluation: paper/same_series
  - override /method: kl
  - override /dataset: ward

classify:
  template: random

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 4.7.3.1, Table 4.11"
published: "96.2%, the mean of the table's 13 activities, on the real WARD recordings"
