# Level, spread and shape of each channel, and the correlation of a sensor's axes
_target_: wearlab.stages.features.statistics.Statistics
names: [mean, std, min, max, median, p10, p90, iqr, skew, kurtosis, mean_crossing_rate, mean_abs_difference, correlation]
magnitude: true
