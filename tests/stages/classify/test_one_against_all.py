import numpy as np
from sklearn.svm import SVC

from wearlab.stages.classify.one_against_all import OneAgainstAll

X = np.random.default_rng(0).normal(size=(200, 3))
Y = X.argmax(axis=1)


def test_the_largest_of_the_two_class_functions_wins():
    functions = [SVC().fit(X, label == Y).decision_function(2 * X) for label in range(3)]
    assert np.array_equal(OneAgainstAll().fit(X, Y).predict(2 * X), np.argmax(functions, axis=0))


def test_drawing_windows_keeps_a_rare_class():
    machines = OneAgainstAll(max_cases=20, random_state=0).fit(X, [9, *Y[1:]]).machines_
    assert machines.classes_.tolist() == [0, 1, 2, 9]
    assert 20 <= machines.estimators_[0].shape_fit_[0] <= 24
