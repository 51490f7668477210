# The same person, in another trial: leave one of their recordings out at a time
_target_: wearlab.pipeline.evaluation.splitters.LeaveOneTrialOut
