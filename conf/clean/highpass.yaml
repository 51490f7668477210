# Butterworth high-pass filter at low_hz: removes gravity and drift
defaults: [fill_gaps, _self_]
highpass:
  _target_: wearlab.stages.clean.filters.Butterworth
  low_hz: 0.3
  order: 4
  zero_phase: true
  kinds: null
