# A new person: leave one subject out at a time
_target_: wearlab.pipeline.splits.LeaveOneSubjectOut
