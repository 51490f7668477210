"""A DataFrame is read and doubted as a table in a folder is."""

import numpy as np
import pandas as pd
import pytest
from generated import recording
from sklearn.naive_bayes import GaussianNB

import wearlab
from wearlab import WearlabError, WearlabWarning

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")

AXES = ["acc_z", "acc_x", "acc_y"]
ROLES = {"subject": "who", "label": "doing"}


def trials(people=("007", "008", "009")):
    rng = np.random.default_rng(0)
    return [
        pd.DataFrame(rng.normal(0, scale, (400, 3)), columns=AXES).assign(who=who, doing=label)
        for who in people
        for label, scale in (("sit", 0.3), ("walk", [0.5, 1, 2]))
    ]


@pytest.fixture
def frame():
    return pd.concat(trials(), ignore_index=True)


def windows(frame, rate_hz=50, **settings):
    return wearlab.from_frame(frame, rate_hz, **ROLES | settings).windows(50, hop=50)


def assert_same(ours, theirs):
    for own, other in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(own, other)


def test_windows_are_the_frames_rows_in_a_copy(frame):
    data, before = wearlab.from_frame(frame, 50, **ROLES), frame.copy()
    assert frame.equals(before)
    frame[AXES] = 0.0
    expected = before[sorted(AXES)].to_numpy().reshape(-1, 50, 3).swapaxes(1, 2)
    assert_same(data.windows(50, hop=50), (expected, before["doing"][::50], before["who"][::50]))
    model = wearlab.train(GaussianNB(), data, window=50, hop=50, features="six_statistics")
    before.to_csv("new.csv", index=False)
    for new in (before, before.drop(columns="doing"), before[AXES].to_numpy(), "new.csv"):
        assert list(model.predict(new)["prediction"]) == list(before["doing"][::50])


def test_interleaved_subjects_and_clocks_give_the_same_windows(frame):
    sample = frame.groupby("who").cumcount()
    mixed = frame.iloc[np.argsort(sample, kind="stable")]
    timed = mixed.set_index(pd.Timestamp("2024-05-01") + pd.to_timedelta(20 * sample[mixed.index], "ms"))
    for other, rate_hz, settings in (
        (mixed.reset_index(drop=True), 50, {}),
        (mixed.astype({"who": "category"}).set_index("who"), 50, {}),
        (timed, None, {}),
        (mixed.assign(clock=20.0 * sample), 50, {"time": "clock"}),
    ):
        assert_same(windows(other, rate_hz, **settings), windows(frame))


@pytest.mark.parametrize("has_clock", [False, True])
def test_no_window_spans_rows_that_were_dropped(frame, has_clock):
    frame = frame.assign(time=frame.index / 50) if has_clock else frame
    kept = frame.drop(range(125, 200))
    X, _, _ = windows(kept.reset_index(drop=True) if has_clock else kept)
    np.testing.assert_allclose(X[:3, 0, 0], frame["acc_x"][[0, 50, 200]])


def test_a_restarted_index_or_a_column_of_trials_ends_a_recording(frame):
    assert len(wearlab.from_frame(frame, 50, **ROLES)) == 3
    assert len(wearlab.from_frame(pd.concat(trials()), 50, **ROLES)) == 6
    named = wearlab.from_frame(frame.assign(n=frame.index // 200), 50, recording="n", **ROLES)
    assert [own.name for own in named] == [str(n) for n in range(12)] and len(named.channels) == 3


def test_without_subjects_nothing_is_claimed_of_new_people():
    data = wearlab.from_frame(pd.concat(trials()).drop(columns="who"), 50, label="doing")
    result = wearlab.evaluate(GaussianNB(), data, "loso", features="six_statistics")
    assert "new person" not in result.question and result.interval is None
    with pytest.warns(WearlabWarning, match="one person on both sides"):
        assert len(set(data.windows()[2])) == 6


@pytest.mark.slow
def test_the_guards_of_a_folder_hold(frame):
    with pytest.warns(WearlabWarning, match="may be sessions of one person"):
        data = wearlab.from_frame(pd.concat(trials(["S1_day1", "S1_day2"])), 50, **ROLES)
    assert not data.subjects_are_people
    with pytest.warns(WearlabWarning, match="codes"):
        wearlab.from_frame(frame.assign(kind=(frame["doing"] == "sit") * 1), 50, **ROLES)
    copied = wearlab.from_frame(pd.concat([frame, frame[:800].assign(who="010")]), 50, **ROLES)
    with pytest.warns(WearlabWarning, match="leak across"):
        wearlab.evaluate(GaussianNB(), copied, features="six_statistics")


@pytest.mark.parametrize(
    ("change", "settings", "fix"),
    [
        (lambda frame: frame.sample(frac=1, random_state=0), {}, "shuffled"),
        (lambda frame: frame.assign(who=frame["who"].where(frame.index != 9)), {}, "row 10: column 'who'"),
        (lambda frame: frame, {"subject": "whoo"}, "Did you mean who"),
        (lambda frame: frame, {"rate_hz": None}, "as rate_hz=50, for example"),
        (lambda frame: frame, {"fs": 50}, "called rate_hz"),
        (lambda frame: frame[:0], {}, "empty"),
        (lambda frame: frame.to_numpy(), {}, "a pandas DataFrame"),
    ],
)
def test_a_frame_that_would_be_misread_is_refused(frame, change, settings, fix):
    with pytest.raises(WearlabError, match=fix):
        wearlab.from_frame(change(frame), **{"rate_hz": 50} | ROLES | settings)


def test_recordings_that_were_made_in_python_are_data():
    made = [recording(who, f"{who}/{n}", seed=n).labelled("ab"[n % 2]) for n, who in enumerate("PPQQ")]
    data = wearlab.load(made, subjects=["Q"])
    assert (data.subjects, data.labels) == (["Q"], ["a", "b"])
    np.testing.assert_array_equal(data[0].read(), made[2].read())
