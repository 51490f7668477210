# Varkey's six: mean, maximum, standard deviation, peak to peak, RMS, and correlation of a sensor's axes
_target_: wearlab.stages.features.statistics.Statistics
names: [mean, max, std, peak_to_peak, rms, correlation]
magnitude: false
