# Five fall predictions in a row, by softmax regression
_target_: wearlab.stages.detect.fall_network.FallNetwork
network:
  _target_: sklearn.linear_model.LogisticRegression
  C: 10.0 # the inverse of the L2 penalty, 1 / lambda
  max_iter: 200 # the most iterations of training
clustering: kmeans # or mixture: picks the fall out of a fall trial
votes: 5
max_examples: 1500 # training samples of falls, and as many others
positives: null # the labels of true falls, if they do not begin with "fall"
