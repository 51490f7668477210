# A network with one hidden layer of ReLU units, on standardised features
_target_: sklearn.neural_network.MLPClassifier
hidden_layer_sizes: [16] # the units in each hidden layer
solver: lbfgs # the optimiser: lbfgs, sgd or adam
alpha: 0.1 # the L2 penalty, lambda
max_iter: 200 # the most iterations of training
standardize: true
