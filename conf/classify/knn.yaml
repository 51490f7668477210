# Nearest neighbours, on standardised features
_target_: sklearn.neighbors.KNeighborsClassifier
standardize: true
n_neighbors: 5
