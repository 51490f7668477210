# @package _global_
# Clusters a repeating signal's cycles by how they differ from the mean wave; needs no labels
defaults:
  - override /segment: waves
  - override /cluster: mean_wave

citation: "Nunes, Rebelo, Abreu, Gamboa and Fred, Clustering Algorithm for Human Behavior Recognition based on Biosignals Analysis, in the appendix of Rebelo dos Santos 2012"
