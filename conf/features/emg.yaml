# MAV, RMS, LPC and the other time-domain features of the EMG channels
_target_: wearlab.stages.features.emg.EmgFeatures
names: [mav, rms, waveform_length, zero_crossings, slope_sign_changes, lpc]
lpc_order: 4
threshold: 0.0
