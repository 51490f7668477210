# One RBF support vector machine for each class, on standardised features
_target_: wearlab.stages.classify.one_against_all.OneAgainstAll
standardize: true
C: 1.0
gamma: scale
max_cases: 3000 # training windows, drawn by the seed; null for all
