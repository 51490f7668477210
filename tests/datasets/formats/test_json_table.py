import json

import numpy as np
import pandas as pd
import pytest

from wearlab.datasets.errors import NotARecording, WearlabError
from wearlab.datasets.formats.read import read_file

VALUES = np.random.default_rng(0).normal(size=(40, 2)).round(3)
FRAME = pd.DataFrame({"time": np.arange(40) / 25, "acc_x": VALUES[:, 0], "acc_y": VALUES[:, 1]})


def edge_impulse(**changes):
    sensors = [{"name": "gyrX", "units": "deg/s"}, {"name": "flex", "units": "N/A"}]
    payload = {"interval_ms": 16.666666, "sensors": sensors, "values": VALUES.tolist()} | changes
    return json.dumps(
        {"protected": {"alg": "none", "iat": 1700000000}, "signature": "00", "payload": payload}
    )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.json").write_text(text, encoding=encoding)
        return read_file(tmp_path / "a.json")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_edge_impulse(read, encoding):
    contents = read(edge_impulse(), encoding)
    (track,) = contents.tracks
    assert [(c.name, c.kind, c.unit) for c in track.channels] == [
        ("gyrX", "gyro", "deg/s"),
        ("flex", "other", ""),
    ]
    assert (track.rate_hz, contents.stamps, contents.warnings) == (60, None, [])
    np.testing.assert_array_equal(track.values, VALUES.T)


def test_edge_impulse_with_one_axis_missing_samples_and_a_long_line(read):
    values = [1, np.nan, None, *range(200_000)]
    (track,) = read(edge_impulse(sensors=[{"name": "a"}], values=values)).tracks
    np.testing.assert_array_equal(track.values[0], np.array(values, float))


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_json(orient="records", indent=2),
        FRAME.to_json(orient="records", lines=True),
        FRAME.to_json(),
        FRAME.to_json(orient="split", index=False),
        json.dumps(FRAME.to_dict("list")),
        json.dumps(FRAME.astype(str).to_dict("records")),
        json.dumps(
            {"device": "w", "samples": [{"t": t, "acc": {"x": x, "y": y}} for t, x, y in FRAME.values]}
        ),
        json.dumps({"fs": 25, "offsets": [0, 0, 1], "acc": {"x": [*VALUES[:, 0]], "y": [*VALUES[:, 1]]}}),
        '{"note": "a title in JSON"}\n' + FRAME.to_csv(index=False),
        "// a comment\n" + FRAME.to_json(orient="records"),
    ],
    ids=range(10),
)
def test_plain_tables(read, text):
    (track,) = read(text).tracks
    assert ([channel.name for channel in track.channels], track.rate_hz) == (["acc_x", "acc_y"], 25)
    np.testing.assert_allclose(track.values, VALUES.T)


@pytest.mark.parametrize(
    "document",
    [
        {},
        [],
        {"sensors": ["acc"], "interval_ms": 20},
        {"acc_x_range": [-8, 8], "bias": {"x": 0.1}},
        {
            "version": 1,
            "files": [{"path": f"{n}.json", "label": {"type": "label", "label": "a"}} for n in range(9)],
        },
        [{"participant": n, "height": 170 + n % 7} for n in range(150)],
        [{"start_time": n, "end_time": n + 1, "label": "a", "score": n % 3} for n in range(150)],
        {"acc": [0.5, 0.7] * 9, "loss": [2, 1] * 9},
        [{"t": n, "samples": [{"x": 1}, {"x": 2}]} for n in range(9)],
        {"walk": VALUES.tolist(), "sit": VALUES.tolist()},
    ],
    ids=range(10),
)
def test_other_json_is_no_recording(read, document):
    with pytest.raises(NotARecording, match=r"a\.json"):
        read(json.dumps(document))


def test_settings_that_are_not_quite_json_are_no_recording(read):
    with pytest.raises(NotARecording):
        read('{"rate": 50, // per second\n}')


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (edge_impulse()[:-40], "breaks off at line 1"),
        (edge_impulse()[:30], "breaks off at line 1"),
        (FRAME.to_json(orient="records", lines=True)[:-9], "breaks off at line 40"),
        (edge_impulse(values=[[1, 2], [3]]), "row 2 has 1 value"),
        (edge_impulse(values=[[1, 2], [3, "x"]]), "row 2, column 'flex'"),
        (edge_impulse(values=[]), "no samples"),
        (edge_impulse(interval_ms=0), "interval_ms"),
        (edge_impulse(sensors=None), "sensors"),
        (json.dumps({"x": [1, 2] * 9, "y": [1, 2] * 8}), "differ in length"),
    ],
    ids=range(9),
)
def test_a_damaged_recording_is_an_error(read, text, problem):
    with pytest.raises(WearlabError, match=problem) as raised:
        read(text)
    assert not isinstance(raised.value, NotARecording)
