# An EMG and an ACC hidden Markov model for each class, with their log-likelihoods added
_target_: wearlab.stages.classify.hmm.DoubleHMM
n_states: 5
n_gaussians: 3
n_passes: 4
variance_floor: 0.05 # a fraction of each feature's variance in training
must_finish: true # a path ends in the last state
lpc_order: ${oc.select:features.lpc_order,4} # says where the EMG stream ends
