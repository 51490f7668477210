# A new person: one split of the subjects
_target_: wearlab.pipeline.evaluation.splitters.Holdout
test_subjects: null
test_fraction: 0.3
