# The features that are nearly Gaussian within each class (Hajj Chehade 2012)
_target_: wearlab.stages.select.negentropy.NegentropyFilter
threshold: 0.5
