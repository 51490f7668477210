# A new person: leave one group of subjects out at a time
_target_: wearlab.pipeline.evaluation.splitters.KFold
folds: null # 5, or the number of subjects if that is less
subjects_apart: true
