# The nearest class by log-sum distance of the residuals
_target_: wearlab.stages.classify.distance.ResidualDistance
distance: logsum # logsum or kl
template: mean # mean, random or nearest
scale: false # divide each channel by its mean training residual
