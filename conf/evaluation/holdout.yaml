# A new person: one split of the subjects
_target_: wearlab.pipeline.splits.Holdout
test_subjects: null
test_fraction: 0.3
