# A left-to-right hidden Markov model for each class
_target_: wearlab.stages.classify.hmm.HMMClassifier
n_states: 10
n_gaussians: 2
n_passes: 4
variance_floor: 0.05 # a fraction of each feature's variance in training
must_finish: true # a path ends in the last state
