# Each recording, or each labelled interval, is one window
_target_: wearlab.stages.segment.whole.Whole
