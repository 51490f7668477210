# Five fall predictions in a row, by a network with one hidden layer of ReLU units
_target_: wearlab.stages.detect.fall_network.FallNetwork
network:
  _target_: sklearn.neural_network.MLPClassifier
  hidden_layer_sizes: [16] # the units in each hidden layer
  solver: lbfgs # the optimiser: lbfgs, sgd or adam
  alpha: 0.1 # the L2 penalty, lambda
  max_iter: 200 # the most iterations of training
clustering: kmeans # or mixture: picks the fall out of a fall trial
votes: 5
max_examples: 1500 # training samples of falls, and as many others
positives: null # the labels of true falls, if they do not begin with "fall"
