# KL distance, rejecting a window that is near another class too
_target_: wearlab.stages.classify.threshold.ResidualThreshold
distance: kl # logsum or kl
template: mean # mean, random or nearest
scale: false # divide each channel by its mean training residual
alpha: tune # or a number from 0 (reject nothing) to 1
gamma_correct: 3 # the weights of eq. 4.36, by which alpha is tuned
gamma_wrong: 1
gamma_unclassified: 2
