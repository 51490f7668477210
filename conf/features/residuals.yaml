# Each channel's mean squared error when regressed on the others (Sikder 2017)
_target_: wearlab.stages.features.regression.MeanResidual
