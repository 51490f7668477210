# RBF support vector machine, on standardised features
_target_: sklearn.svm.SVC
standardize: true
C: 10.0 # the penalty on training errors
gamma: scale # the kernel's coefficient; `scale` is 1 / (features × their variance)
