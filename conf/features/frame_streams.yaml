# A sequence of frames in two streams: MAV and LPC of EMG, and downsampled ACC (Cheng 2013)
_target_: wearlab.stages.features.frames.FrameStreams
frame: 256ms
overlap: 0.5
lpc_order: 4
acc_points: 32
log_emg: true # the logarithm of the MAV
