# logsum with one random training window as each class's template, as in the thesis
defaults:
  - logsum
  - _self_

template: random
