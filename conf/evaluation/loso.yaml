# A new person: leave one subject out at a time
_target_: wearlab.pipeline.splits.LeaveOneSubjectOut
train_on: others # or one: each subject trains a model that is tested on all the others
