# Softmax regression, on standardised features
_target_: sklearn.linear_model.LogisticRegression
C: 10.0 # the inverse of the L2 penalty, 1 / lambda
max_iter: 200 # the most iterations of training
standardize: true
