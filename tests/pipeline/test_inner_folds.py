import numpy as np
import pandas as pd
import pytest
from generated import Generated

from wearlab.pipeline.evaluation.leakage import refuse_shared_samples
from wearlab.pipeline.folds import Cutting, subjects_of
from wearlab.pipeline.inner_folds import InnerSplit, inner_folds
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.windows import make_windows, window_table
from wearlab.stages.segment.sliding import SlidingWindows


@pytest.mark.parametrize("subjects_apart", [True, False])
def test_inner_folds_leak_no_more_than_outer_ones(subjects_apart):
    rows = [(s, label, "", t, t + 10, label) for s in "PQRS" for label in "ab" for t in np.arange(90.0)]
    windows = pd.DataFrame(rows, columns=["subject", "recording", "placement", "start_s", "end_s", "truth"])
    folds = inner_folds(windows, subjects_apart)
    assert sorted(np.concatenate([validated for _, validated in folds])) == list(range(len(windows)))
    for trained, validated in folds:
        pairs = windows.iloc[trained].merge(windows.iloc[validated], on=["subject", "recording"])
        assert pairs.empty == subjects_apart
        assert ((pairs.start_s_x - pairs.start_s_y).abs() >= 10).all()


@pytest.mark.parametrize(("n_subjects", "subjects_apart"), [(7, True), (2, True), (1, True), (3, False)])
def test_tuning_and_a_stages_cv_validate_on_the_same_time(n_subjects, subjects_apart):
    recordings = Generated(n_subjects=n_subjects, n_samples=600).load().recordings
    method = Method({"segment": SlidingWindows(100, 100)})

    def table_of(side):
        return window_table([make_windows(recording, method) for recording in side])

    folds, table = InnerSplit(subjects_apart).split(recordings, Cutting(), 0), table_of(recordings)
    assert len(folds) == (3 if n_subjects == 7 else 2)
    for fold, (trained, validated) in zip(folds, inner_folds(table, subjects_apart, len(folds)), strict=True):
        refuse_shared_samples(fold)
        for side, rows in ((fold.train, trained), (fold.test, validated)):
            pd.testing.assert_frame_equal(table_of(side), table.iloc[rows].reset_index(drop=True))


def test_subjects_are_dealt_in_turn():
    folds = InnerSplit().split(Generated(n_subjects=7, n_samples=10).load().recordings, Cutting(), 0)
    assert [subjects_of(fold.test) for fold in folds] == [["S0", "S3", "S6"], ["S1", "S4"], ["S2", "S5"]]
