# Hold-out validation, for a new person: one split into training and test subjects
_target_: wearlab.pipeline.evaluation.splitters.Holdout
test_subjects: null
test_fraction: 0.3
