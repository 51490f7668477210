# The regression residuals and coefficients together (Sikder 2017)
_target_: wearlab.stages.features.regression.Regression
