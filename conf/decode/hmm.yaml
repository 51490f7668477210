# Viterbi decoding over one hidden Markov model for each class
defaults:
  - /features@features: statistics_spectrum
  - _self_

_target_: wearlab.stages.decode.hmm.HmmDecoder
window: 2s # each frame's features are extracted from this much signal around it
hop: 0.5s # from frame to frame
states: 3
mixtures: 2
passes: 4
viterbi: true # false: the same models classify each frame alone
