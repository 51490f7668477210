# The same person, later: train on the first half of each class, test on the second
_target_: wearlab.pipeline.evaluation.splitters.WithinSubject
folds: 1
pooled: false
