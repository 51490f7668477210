# @package _global_
# Rebelo's appendix: the mean wave on a simulated signal with three modes
defaults:
  - override /method: mean_wave
  - override /dataset: simulated_waves

citation: "Nunes, Rebelo, Abreu, Gamboa and Fred, Clustering Algorithm for Human Behavior Recognition based on Biosignals Analysis, in the appendix of Rebelo dos Santos 2012, Tables 3 and 4"
published: "99.7% on the authors' own synthetic signal, with no noise and at SNR 8 and 4; 99.4% at 2.67, 98.2% at 2, 78.6% at 1.33 and 60.7% at 1"
