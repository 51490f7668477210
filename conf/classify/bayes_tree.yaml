# A tree of naive Bayes classifiers, each on features of its own (Hajj Chehade 2012)
_target_: wearlab.stages.classify.bayes_tree.BayesTree
tree: ${class_tree}
selection: wrapper # or mrmr, negentropy, random, all
max_features: 14
thresholds: [0.25, 1.0, null]
variance_floor: 0.01
