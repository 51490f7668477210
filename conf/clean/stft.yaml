# STFT filter for EMG: keeps what is between low_hz and high_hz, less any steady hum
defaults: [fill_gaps, _self_]
stft:
  _target_: wearlab.stages.clean.time_frequency.StftFilter
  low_hz: 74
  high_hz: 194
  kinds: [emg]
