# @package _global_
# Spasms in EMG and the muscle that started each, with no training
defaults:
  - override /clean: none # the detector filters for itself, piece by piece
  - override /detect: spasm

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, chapter 5"
