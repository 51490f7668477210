# Moving average with one output for each hop: smooths the signal and lowers its rate
defaults: [fill_gaps, _self_]
moving_average:
  _target_: wearlab.stages.clean.moving_average.MovingAverage
  window: 400ms
  hop: 200ms
