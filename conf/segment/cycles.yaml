# Gait cycles, from one heel contact to the next, found in a goniometer
_target_: wearlab.stages.segment.cycles.GaitCycles
channel: null # unset: the goniometer channel that moves most
flexion: auto # whether bending moves the reading up or down
prominence: 0.4 # the smallest swing, as a fraction of the angle's range
shortest: 400ms
longest: 10s
keep_whole: true # a segment with no full cycle, such as sitting down, is one window
boundary: inside
