# Change the sampling rate, without aliasing
defaults: [fill_gaps, _self_]
resample:
  _target_: wearlab.stages.clean.resample.Resample
  to_hz: 50
