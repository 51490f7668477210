# An impact between being upright and lying; it needs no training
_target_: wearlab.stages.detect.fall_rule.FallRule
peak_g: 2.0
lying_deg: 50
turn_deg: 30
trunk_site: null
thigh_site: null
positives: null # the labels of true falls, if they do not begin with "fall"
