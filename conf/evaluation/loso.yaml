# A new person: leave one subject out at a time
_target_: wearlab.pipeline.evaluation.splitters.LeaveOneSubjectOut
train_on: others # or one: each subject trains a model that is tested on all the others
