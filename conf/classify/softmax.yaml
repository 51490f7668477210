# Softmax regression, on standardised features
_target_: sklearn.linear_model.LogisticRegression
C: 10.0 # 1 / lambda
max_iter: 200
standardize: true
