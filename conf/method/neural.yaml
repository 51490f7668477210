# @package _global_
# Falls in averaged samples, by a network with one hidden layer of ReLU units
defaults:
  - override /clean: moving_average
  - override /detect: neural

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 3.5.2"
