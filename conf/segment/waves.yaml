# The cycles of any repeating signal, found with its mean wave
_target_: wearlab.stages.segment.waves.Waves
channel: null # unset: the channel that repeats most clearly
period: null # unset: from the autocorrelation
boundary: inside
