# Each recording, or each labelled stretch, is one case
_target_: wearlab.stages.segment.whole.Whole
