import pandas as pd
import pytest
from generated import RATE_HZ, recording
from hypothesis import given
from hypothesis import strategies as st

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.evaluation.leakage import refuse_shared_samples
from wearlab.pipeline.evaluation.splitters import Holdout, KFold, LeaveOneSubjectOut, WithinSubject
from wearlab.pipeline.folds import Cutting, subjects_of
from wearlab.pipeline.inner_folds import overlapping

WHOLE = Cutting(lambda interval: True)
EVALUATIONS = [
    LeaveOneSubjectOut(),
    KFold(),
    KFold(folds=3, subjects_apart=False),
    Holdout(),
    WithinSubject(),
    WithinSubject(folds=4),
    WithinSubject(pooled=True),
]


def samples(parts):
    return [
        (part.subject, part.name, round(part.offset_s * RATE_HZ) + index)
        for part in parts
        for index in range(part.n_samples)
    ]


def trials(lengths, n_subjects=3):
    return [
        recording(f"S{subject}", f"t{index}", length).labelled("ab"[index % 2])
        for subject in range(n_subjects)
        for index, length in enumerate(lengths)
    ]


@given(
    st.sampled_from(EVALUATIONS),
    st.lists(st.integers(1, 40), min_size=2, max_size=6),
    st.sampled_from([Cutting(), WHOLE]),
)
def test_no_sample_is_on_both_sides_or_tested_twice(evaluation, lengths, cutting):
    recordings = trials(lengths)
    folds = evaluation.split(recordings, cutting, seed=0)
    for fold in folds:
        assert not set(samples(fold.train)) & set(samples(fold.test))
        assert not evaluation.subjects_apart or not set(subjects_of(fold.train)) & set(subjects_of(fold.test))
    tested = [sample for fold in folds for sample in samples(fold.test)]
    assert len(tested) == len(set(tested))
    assert {sample for fold in folds for sample in samples(fold.train + fold.test)} == set(
        samples(recordings)
    )


def test_within_subject_halves_each_class_in_each_placement():
    labels = [(0, 2, "a"), (2, 8, "b"), (8, 12, "a")]
    arms = [recording(name=arm, intervals=labels, placement=arm) for arm in ("left", "right")]
    (fold,) = WithinSubject().split(arms, Cutting(), 0)
    for arm in ("left", "right"):
        assert [(p.offset_s, p.end_s) for p in fold.train if p.name == arm] == [(0, 2), (8, 9), (2, 5)]
        assert [(p.offset_s, p.end_s) for p in fold.test if p.name == arm] == [(9, 12), (5, 8)]


def test_whole_clips_are_never_cut():
    (fold,) = WithinSubject().split(trials([10, 11, 12, 13, 14, 15], 1), WHOLE, 0)
    assert [part.n_samples for part in fold.train + fold.test] == [10, 12, 11, 13, 14, 15]


@pytest.mark.parametrize(("n_subjects", "n_folds"), [(3, 3), (8, 5)])
def test_kfold_has_five_folds_or_one_for_each_subject(n_subjects, n_folds):
    assert len(KFold().split(trials([5, 5], n_subjects), Cutting(), 0)) == n_folds


def test_holdout_tests_the_named_subjects():
    (fold,) = Holdout(test_subjects=["s2"]).split(trials([5, 5]), Cutting(), 0)
    assert subjects_of(fold.test) == ["S2"]


def test_overlapping_labels_are_refused():
    (fold,) = WithinSubject().split([recording(intervals=[(0, 10, "a"), (6, 20, "b")])], Cutting(), 0)
    with pytest.raises(WearlabError, match="same samples of walk"):
        refuse_shared_samples(fold)


spans = st.lists(st.tuples(st.sampled_from("xy"), st.integers(0, 30), st.integers(1, 9)), max_size=8)


@given(spans, spans)
def test_overlap_equals_a_double_loop(windows, others):
    def table(rows):
        cells = [("S", name, float(start), float(start + length)) for name, start, length in rows]
        return pd.DataFrame(cells, columns=["subject", "recording", "start_s", "end_s"])

    expected = [any(r == q and a < b + m and b < a + n for q, b, m in others) for r, a, n in windows]
    assert overlapping(table(windows), table(others)).tolist() == expected
