# Nearest neighbours, on standardised features
_target_: sklearn.neighbors.KNeighborsClassifier
standardize: true
n_neighbors: 5 # how many of the nearest training windows vote
