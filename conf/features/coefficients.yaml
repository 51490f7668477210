# Each channel's intercept and slopes when regressed on the others (Sikder 2017)
_target_: wearlab.stages.features.regression.Coefficients
