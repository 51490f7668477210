# Butterworth low-pass filter at high_hz
defaults: [fill_gaps, _self_]
lowpass:
  _target_: wearlab.stages.clean.filters.Butterworth
  high_hz: 8
  order: 4
  zero_phase: true
  kinds: null
