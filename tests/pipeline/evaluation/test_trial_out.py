import pytest
from generated import recording, run
from sklearn.model_selection import LeaveOneOut

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.evaluation.splitters import LeaveOneTrialOut
from wearlab.pipeline.folds import Cutting


def trials(subject, n_trials):
    return [recording(subject, f"t{n}", 50, seed=n).labelled(f"c{n % 2}") for n in range(n_trials)]


def test_each_subjects_folds_are_scikit_learns_leave_one_out():
    first, second = trials("S1", 5), trials("S2", 4)
    folds = LeaveOneTrialOut().split(first + second, Cutting(), seed=0)
    assert [(fold.train, fold.test) for fold in folds] == [
        ([own[i] for i in train], [own[i] for i in test])
        for own in (first, second)
        for train, test in LeaveOneOut().split(own)
    ]
    assert len({fold.name for fold in folds}) == 9


def test_the_parts_of_one_recording_stay_on_one_side():
    whole, *others = trials("S1", 4)
    parts = [whole.cut(0, 20), whole.cut(30, 50)]
    fold = LeaveOneTrialOut().split(parts + others, Cutting(), seed=0)[0]
    assert (fold.train, fold.test) == (others, parts)


def test_one_recording_for_each_class_is_refused():
    with pytest.raises(WearlabError, match="two or more of a subject's recordings"):
        run("evaluation=trial_out")
