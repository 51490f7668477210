# Windows of 450 samples that overlap by 90%, for the regression methods
defaults:
  - sliding
  - _self_

window: 450
overlap: 0.9
