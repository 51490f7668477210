# @package _global_
# Falls in averaged samples, by one network for fall or not, then one for the kind
defaults:
  - override /clean: moving_average
  - override /detect: two_layer

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 3.7.2"
