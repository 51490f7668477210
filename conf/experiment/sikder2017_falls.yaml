# @package _global_
# Sikder 3.7: the two-layer network names the direction of sisfall's falls, for a new person
defaults:
  - override /method: two_layer
  - override /dataset: sisfall

dataset:
  target: direction

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 3.7"
published: "100% for two_layer (softmax 94.4%, neural 95.8%), on four acted falls and seven activities in the author's own recordings"
