# Any scikit-learn classifier: add classify._target_=CLASS and its settings
_target_: sklearn.linear_model.RidgeClassifier
standardize: true
