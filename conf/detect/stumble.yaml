# An alarm where a Gaussian of normal walking finds the movement unlikely
_target_: wearlab.stages.detect.stumble.Stumble
false_alarm_rate: 0.005 # for each segment of normal walking
stretch_s: 4.0
decay_s: 1.0 # the time constant of the moving average that estimates gravity
site: null # by default the trunk
walking: null # the labels of normal walking, if they do not contain "walk"
positives: null # the labels of true stumbles, if they do not begin with "stumble"
negative_stretch_s: ${.stretch_s}
