# Statistical and spectral features side by side
_target_: wearlab.stages.features.statistics_spectrum.StatisticsAndSpectrum
statistics: [mean, std, min, max, median, p10, p90, iqr, skew, kurtosis, mean_crossing_rate, mean_abs_difference, correlation]
spectrum: [band_rms, dominant_hz, dominant_share, centroid_hz, spread_hz, entropy]
band_edges_hz: null # octaves from 0.5 Hz up
magnitude: true
