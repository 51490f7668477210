# The nearest class by symmetric KL distance of the residuals
_target_: wearlab.stages.classify.distance.ResidualDistance
distance: kl # logsum or kl
template: mean # mean, random or nearest
scale: false # divide each channel by its mean training residual
