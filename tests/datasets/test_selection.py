import numpy as np
import pytest

from wearlab.datasets import selection
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Recording

CHANNELS = (
    Channel("a", "acc", site="hip"),
    Channel("b", "gyro", site="hip"),
    Channel("c", "acc", site="arm"),
)


def trial(value, subject="s", label="walk", placement=""):
    signal = np.full((3, 2), value)
    return Recording(subject, f"t{value}", CHANNELS, 10.0, signal, placement=placement).labelled(label)


def test_names_match_whatever_their_case_or_by_number():
    assert selection.chosen("subject", [3, " s13"], ["S03", "S13", "S30"]) == {"S03", "S13"}


@pytest.mark.parametrize(
    ("wanted", "problem"), [(["SA1"], "Did you mean SA01"), ([1], "Unknown"), ([], "empty")]
)
def test_unknown_ambiguous_and_empty_choices_are_refused(wanted, problem):
    with pytest.raises(WearlabError, match=problem):
        selection.chosen("subject", wanted, ["SA01", "SE01"])


@pytest.mark.parametrize(("wanted", "names"), [(["acc"], "ac"), ("hip", "ab"), (["arm", "b"], "bc")])
def test_channels_by_kind_site_or_name(wanted, names):
    (narrowed,) = selection.with_channels([trial(1)], wanted)
    assert "".join(channel.name for channel in narrowed.channels) == names


def test_other_labels_are_dropped():
    assert [
        recording.name for recording in selection.with_labels([trial(1), trial(2, label="sit")], ["SIT"])
    ] == ["t2"]


def test_joining_never_mixes_subjects_labels_or_placements():
    trials = [trial(1), trial(2, subject="t"), trial(3, label="sit"), trial(4, placement="left"), trial(5)]
    joined = selection.joined(trials)
    assert [recording.read()[0].tolist() for recording in joined] == [[1, 1, 5, 5], [2, 2], [3, 3], [4, 4]]
    assert joined[0].span(joined[0].intervals[0]) == (0, 4)


def test_only_trials_are_joined():
    with pytest.raises(WearlabError, match="join_trials=false"):
        selection.joined([Recording("s", "r", CHANNELS, 10.0, np.ones((3, 2)))])


def test_joined_trials_keep_their_dead_time():
    def trial(offset_s, dead_s):
        whole = Recording("S", "a", (Channel("x"),), 10, np.zeros((1, 50)), offset_s=offset_s, dead_s=dead_s)
        return whole.labelled("hop")

    (series,) = selection.joined([trial(0, ()), trial(20, ((1, 2), (23, 27)))])
    assert series.dead_s == ((8, 10),)
