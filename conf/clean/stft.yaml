# STFT band-pass filter for EMG, from low_hz to high_hz, that also removes steady hum
defaults: [fill_gaps, _self_]
stft:
  _target_: wearlab.stages.clean.time_frequency.StftFilter
  low_hz: 74
  high_hz: 194
  kinds: [emg]
