# @package _global_
# Hajj Chehade 6.4 and 6.5: sequential design against random sampling, and path planning, on simulated fields
defaults:
  - override /method: t_optimal
  - override /dataset: simulated_field

citation: "Hajj Chehade 2012, On Classification with Unreliable Labels for Environmental and Medical Applications, sections 6.4.4 and 6.5.2"
published: "a gain of about 3 dB over random sampling, on the same two simulated fields"
