# @package _global_
# Stumbles, as moments that a person's normal walking makes unlikely
defaults:
  - override /detect: stumble

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, section 5.3"
