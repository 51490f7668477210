# Within-subject split, for the same person later: train on each class's first half, test on its second
_target_: wearlab.pipeline.evaluation.splitters.WithinSubject
folds: 1
pooled: false
