# A sequence of short frames: the RMS of EMG, the mean of other channels (Rebelo dos Santos 2012)
_target_: wearlab.stages.features.frames.FrameLevels
frame: 50ms
hop: null # the frame's length
log_emg: true # the logarithm of the RMS
deltas: true # add each level's slope from frame to frame
