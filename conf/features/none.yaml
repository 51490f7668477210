# No features: the classifier gets the windows' samples
