import numpy as np
import pandas as pd
import pytest
from binary_files import write_edf
from folders import load, names_of, noise, pasted, signal_file, summarise, write

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.overrides import parse

X = noise(3, 60, 2)
TABLE = pd.DataFrame(
    {"who": "007", "tick": 40 * np.arange(60), "a": X[:, 0], "b": X[:, 1], "code": [3] * 20 + [10] * 40}
)
LISTED = ["subject", "time_ms", "emg_left", "skip", "label"]


def settings_of(*words):
    dataset = compose_settings(parse(["dataset=folder", *words]))[0]["dataset"]
    return {"columns": dataset["columns"]}


WRITERS = {
    "no header": lambda path: TABLE.to_csv(path, index=False, header=False),
    "ends in a separator": lambda path: TABLE.assign(end="").to_csv(path, sep=";", index=False, header=False),
    "wrong header": lambda path: TABLE.to_csv(
        path, index=False, header=["time (s)", "x", "label", "subject", "y"]
    ),
    "short header": lambda path: write(path, "a,b,c,d\n" + TABLE.to_csv(index=False, header=False)),
    "junk to skip": lambda path: TABLE.assign(b=["1", "err", "2"] * 20).to_csv(path, index=False),
    "xlsx": lambda path: TABLE.to_excel(path.open("wb"), index=False, header=False),
    "parquet": lambda path: TABLE.to_parquet(path),
}


@pytest.mark.parametrize("form", WRITERS)
def test_columns_by_position(tmp_path, form):
    WRITERS[form](tmp_path / "a.dat")
    loaded = load(tmp_path / "a.dat", **settings_of(f"dataset.columns=[{','.join(LISTED)}]"))
    (recording,) = loaded.recordings
    assert (recording.subject, recording.rate_hz, recording.channels[0].kind) == ("007", 25, "emg")
    assert [(i.label, i.end_s) for i in recording.intervals] == [
        ("3", 0.8),
        ("10", 2.4),
    ] and not loaded.warnings
    np.testing.assert_array_equal(recording.read(), X.T[:1])


def test_columns_by_name_as_typed(tmp_path):
    header = ["Prüfer", "Zeit (ms)", "acc.x (g)", "activity", "2nd class"]
    TABLE.assign(b="other").to_csv(tmp_path / "a.csv", index=False, header=header)
    typed = ["Prüfer=subject", "Zeit (ms)=time_us", "acc.x=hip acc x", "2nd class=label"]
    loaded = load(tmp_path / "a.csv", **settings_of(*(f"dataset.columns.{word}" for word in typed)))
    (recording,) = loaded.recordings
    assert summarise(loaded) == [("a.csv", "007", "3", "10")] and recording.rate_hz == 25_000
    assert [(c.name, c.site, c.unit) for c in recording.channels] == [("hip acc x", "hip", "g")]


def test_any_other_word_names_a_channel_unless_it_is_a_clock(tmp_path):
    TABLE[["tick", "a", "b"]].assign(tick=np.arange(60) / 25).to_csv(
        tmp_path / "a.csv", index=False, header=False
    )
    loaded = load(tmp_path, columns=["time", "index", "age"])
    assert names_of(loaded) == ["age", "index"] and loaded.recordings[0].rate_hz == 25


def test_sessions_split_a_table(tmp_path):
    signal_file(tmp_path / "all.csv", user=["A"] * 60 + ["B"] * 40, day=[1] * 30 + [2] * 30 + [1] * 40)
    recordings = load(tmp_path, columns={"day": "session"}).recordings
    assert [(r.subject, r.session, r.n_samples) for r in recordings] == [
        ("A", "1", 30),
        ("A", "2", 30),
        ("B", "1", 40),
    ]


def test_the_channels_of_an_edf_file_can_be_renamed_and_skipped(tmp_path):
    write_edf(tmp_path / "a.edf", [("A1", 10, X[:, 0]), ("A2", 10, X[:, 1])])
    loaded = load(tmp_path, columns={"a1": "skip", "A2": "emg_soleus"})
    assert names_of(loaded) == ["emg_soleus"]
    np.testing.assert_allclose(loaded.recordings[0].read()[0], X[:, 1], atol=1e-3)
    with pytest.raises(WearlabError, match="only rename or skip"):
        load(tmp_path, columns=["x", "label"])


@pytest.mark.parametrize(
    ("columns", "says"),
    [
        (["x", "y"], "has 5 columns, but dataset.columns lists 2"),
        ([*LISTED, "z"], "has 5 columns, but dataset.columns lists 6"),
        ({"cod": "label"}, "Unknown column 'cod'. Did you mean code"),
        (["label", "label", "x", "y", "z"], "'label' twice"),
        ("x", "cannot work"),
        ({"a": ["x"]}, "cannot hold"),
    ],
)
def test_columns_that_do_not_fit(tmp_path, columns, says):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(WearlabError, match=says):
        load(tmp_path, columns=columns, rate_hz=25)


def test_a_file_without_a_named_column_is_warned_of(tmp_path):
    signal_file(tmp_path / "A/1.csv", label="rough", checked="fine")
    signal_file(tmp_path / "B/1.csv", label="rough")
    assert "B/1.csv: It has no column checked" in load(tmp_path, columns={"checked": "label"}).warnings[0]


@pytest.mark.parametrize(
    ("header", "names", "is_stacked"),
    [
        ("Sensor ID", (4, 9), True),
        ("device", ("phone", "watch"), True),
        ("what", ("a", "g"), False),
        ("k", (0, 1), False),
    ],
)
def test_mixed_sensors_are_refused_with_the_setting_that_joins_them(tmp_path, header, names, is_stacked):
    table = pd.concat(
        [TABLE[["a", "b"]].assign(time_s=np.arange(60) / 20, **{header: name}) for name in names]
    )
    (table if is_stacked else table.sort_index(kind="stable")).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(WearlabError, match="mix several sensors") as error:
        load(tmp_path)
    (recording,) = load(tmp_path, **settings_of(pasted(str(error.value))[0])).recordings
    np.testing.assert_array_equal(recording.read(), np.vstack([X.T, X.T]))


def test_a_device_that_was_swapped_is_no_second_stream(tmp_path):
    signal_file(tmp_path / "a.csv", device=["old"] * 50 + ["new"] * 50)
    assert load(tmp_path).recordings[0].n_samples == 100


def test_sensors_that_only_the_values_betray(tmp_path):
    rng = np.random.default_rng(0)
    codes = rng.choice([1, 4], 200)
    signal_file(tmp_path / "a.csv", noise(0, 200) * 0.05 + codes[:, None], k=codes)
    with pytest.raises(WearlabError, match=r"dataset\.columns\.k=sensor"):
        load(tmp_path)
    signal_file(tmp_path / "a.csv", noise(0, 200), k=codes, n=np.arange(200))
    assert pasted(load(tmp_path).warnings[0]) == ["dataset.columns.n=skip"]


@pytest.mark.parametrize(("first", "duration_s"), [(221358.0, 4), (221310.0, 4)])
def test_a_time_of_day_with_no_colons(tmp_path, first, duration_s):
    stamps = (first + np.arange(100) / 25).round(2)
    signal_file(tmp_path / "a.csv", rate_hz=None, time=np.where(stamps % 100 < 60, stamps, stamps + 40))
    (recording,) = load(tmp_path).recordings
    assert recording.duration_s == pytest.approx(duration_s)
