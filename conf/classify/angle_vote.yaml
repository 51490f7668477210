# Each channel votes for its least angle; a window with no majority is rejected
_target_: wearlab.stages.classify.angle.CoefficientAngle
rule: vote # sum or vote
template: mean # mean, random or nearest
