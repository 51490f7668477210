# Gaussian naive Bayes
_target_: sklearn.naive_bayes.GaussianNB
standardize: true
