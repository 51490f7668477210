# @package _global_
# Simulated: one wave repeated in three slightly different modes, for clustering; no download
dataset:
  _target_: wearlab.datasets.simulated.waves.SimulatedWaves
  modes: [296, 104, 524] # cycles in each mode
  snr: null # the signal's standard deviation divided by the noise's; null adds no noise
  change: 0.25 # how much the modes differ, as a fraction of the wave's range
  wave_samples: 100
  n_subjects: 1
  data_seed: 0
