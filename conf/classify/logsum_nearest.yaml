# The nearest training window by log-sum distance, with each channel scaled
_target_: wearlab.stages.classify.distance.ResidualDistance
distance: logsum # logsum or kl
template: nearest # mean, random or nearest
scale: true # divide each channel by its mean training residual
