# Five fall predictions in a row, by one network for fall or not and then one for the kind
_target_: wearlab.stages.detect.fall_network.FallNetwork
network:
  _target_: wearlab.stages.classify.two_layer.TwoLayer
  first_units: 2
  second_units: 6
  alpha: 0.1 # the L2 penalty, lambda
  max_iter: 200
clustering: kmeans # or mixture: picks the fall out of a fall trial
votes: 5
max_examples: 1500 # training samples of falls, and as many others
positives: null # the labels of true falls, if they do not begin with "fall"
