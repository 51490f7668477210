# Leave-one-subject-out cross-validation, for a new person
_target_: wearlab.pipeline.evaluation.splitters.LeaveOneSubjectOut
train_on: others # or one: each subject trains a model that is tested on all the others
