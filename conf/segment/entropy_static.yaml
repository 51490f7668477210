# Only the static segments, for postures
defaults:
  - entropy
  - _self_

keep: static
