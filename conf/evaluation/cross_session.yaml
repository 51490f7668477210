# Leave-one-session-out cross-validation, for the same person in another session
_target_: wearlab.pipeline.evaluation.splitters.LeaveOneSessionOut
