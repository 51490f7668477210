# RBF support vector machine, on standardised features
_target_: sklearn.svm.SVC
standardize: true
C: 10.0
gamma: scale
