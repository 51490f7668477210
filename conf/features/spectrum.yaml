# RMS in frequency bands, and the shape of each channel's spectrum
_target_: wearlab.stages.features.spectrum.Spectrum
names: [band_rms, dominant_hz, dominant_share, centroid_hz, spread_hz, entropy]
band_edges_hz: null # octaves from 0.5 Hz up
magnitude: true
