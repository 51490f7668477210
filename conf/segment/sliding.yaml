# Windows of 3 s that overlap by half
_target_: wearlab.stages.segment.sliding.SlidingWindows
window: 3s
hop: null
overlap: 0.5
boundary: inside
