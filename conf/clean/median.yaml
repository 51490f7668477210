# Median filter that removes spikes
defaults: [fill_gaps, _self_]
median:
  _target_: wearlab.stages.clean.filters.MedianFilter
  width: 3
  kinds: null
