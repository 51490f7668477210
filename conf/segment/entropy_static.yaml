# Only the stretches of stillness, for postures
defaults:
  - entropy
  - _self_

keep: static
