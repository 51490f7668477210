# Postures, transitions and falls by rule, and gaits by hidden Markov models
defaults:
  - /detect@postures: posture_transitions
  - /detect@falls: fall_rule
  - /decode@models: hmm
  - _self_

_target_: wearlab.stages.decode.monitor.Monitor
max_transition: 10s # a longer movement is gait, whatever the postures around it
names: {} # your label for a finding, as in +decode.names.sit=SITTING; otherwise it is learned
