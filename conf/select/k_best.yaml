# The k features with the highest ANOVA F
_target_: sklearn.feature_selection.SelectKBest
k: 30 # how many features to keep
