# @package _global_
# Finds short movements in an uncut recording, by a search over window sizes and positions
defaults:
  - override /clean: resample
  - override /decode: movement

citation: "Varkey 2010, Human Motion Recognition Using a Wireless Wearable System, sections 3.3 and 4.3"
