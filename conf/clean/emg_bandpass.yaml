# Butterworth band-pass filter from 20 to 450 Hz, for the EMG channels
defaults: [fill_gaps, _self_]
emg_bandpass:
  _target_: wearlab.stages.clean.filters.Butterworth
  low_hz: 20
  high_hz: 450
  order: 4
  zero_phase: true
  kinds: [emg]
