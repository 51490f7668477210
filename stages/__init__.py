"""The steps of a method, as scikit-learn estimators. `wearlab.stages.protocol` has the rules."""
