# Butterworth band-pass filter from low_hz to high_hz
defaults: [fill_gaps, _self_]
bandpass:
  _target_: wearlab.stages.clean.filters.Butterworth
  low_hz: 0.3
  high_hz: 8
  order: 4
  zero_phase: true
  kinds: null
