# The class with the least sum of angles between regression coefficients
_target_: wearlab.stages.classify.angle.CoefficientAngle
rule: sum # sum or vote
template: mean # mean, random or nearest
