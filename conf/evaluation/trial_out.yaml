# Leave-one-trial-out cross-validation, for the same person in another trial
_target_: wearlab.pipeline.evaluation.splitters.LeaveOneTrialOut
