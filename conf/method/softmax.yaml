# @package _global_
# Falls in averaged samples, by softmax regression
defaults:
  - override /clean: moving_average
  - override /detect: softmax

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 3.5.1"
