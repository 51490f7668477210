# Negentropy filter, mRMR, then the set that suits naive Bayes best (Hajj Chehade 2012)
_target_: wearlab.stages.select.wrapper.Wrapper
max_features: 30
thresholds: [0.25, 1.0, null]
variance_floor: 0.01
