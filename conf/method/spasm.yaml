# @package _global_
# Spasms in EMG and the muscle that started each, with no training
defaults:
  - override /clean: none # the detector does its own filtering, block by block
  - override /detect: spasm

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, chapter 5"
