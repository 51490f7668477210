# @package _global_
# Clusters cycles by their LPC cepstrum: the baseline for mean_wave
defaults:
  - override /segment: waves
  - override /cluster: lpc_cepstral

citation: "Nunes, Rebelo, Abreu, Gamboa and Fred, Clustering Algorithm for Human Behavior Recognition based on Biosignals Analysis, in the appendix of Rebelo dos Santos 2012"
