# One network for fall or not, then one for the kind, on standardised features
_target_: wearlab.stages.classify.two_layer.TwoLayer
first_units: 2
second_units: 6
alpha: 0.1 # the L2 penalty, lambda
max_iter: 200
falls: null # the labels of falls, if they do not begin with "fall"
standardize: true
