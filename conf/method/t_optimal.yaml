# @package _global_
# Chooses where to measure a field to tell two models apart; needs dataset=simulated_field
defaults:
  - override /clean: none
  - override /design: t_optimal

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, chapter 6"
