# Static and dynamic segments, by the entropy of the acceleration's histogram
_target_: wearlab.stages.segment.entropy.EntropyStretches
keep: all # all, static or dynamic
threshold: 0.01 # a fraction of the recording's highest entropy
frame: 0.5s
hold: 1s
bin_g: 0.15
site: null # a thigh, else the trunk, else any accelerometer
boundary: inside
