# k-fold cross-validation over groups of subjects, for a new person
_target_: wearlab.pipeline.evaluation.splitters.KFold
folds: null # 5, or the number of subjects if that is less
subjects_apart: true
