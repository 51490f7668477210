# @package _global_
# Rebelo's appendix: the cepstral baseline on a simulated signal with two modes
defaults:
  - override /method: lpc_cepstral
  - override /dataset: simulated_waves

dataset:
  modes: [296, 104]

citation: "Nunes, Rebelo, Abreu, Gamboa and Fred, Clustering Algorithm for Human Behavior Recognition based on Biosignals Analysis, in the appendix of Rebelo dos Santos 2012, Table 2"
published: "100% on the authors' own synthetic signal; 80.0% over all their signals, where the mean wave has 99.3%"
