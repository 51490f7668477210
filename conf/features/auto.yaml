# Statistics, spectra, covariances, consecutive parts and random kernels, for method=auto
_target_: wearlab.stages.features.auto.AutoFeatures
