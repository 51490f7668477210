import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.umafall import Umafall

SITES = {0: "RIGHTPOCKET", 1: "CHEST", 2: "WAIST"}


def rows(sensor, values, stamps=None, kind=0):
    stamps = 100 + 50 * np.arange(len(values)) if stamps is None else stamps
    return [f"{t};1;{x};0;0;{kind};{sensor}" for t, x in zip(stamps, values, strict=True)]


def write(root, lines, name="02_Fall_lateralFall", sites=SITES, pad=""):
    header = [
        "% Universidad",
        "  ",
        *(f"%C4:BE; {n}; {site}; Tag" for n, site in sites.items()),
        "% TimeStamp;",
    ]
    text = "".join(f"{line}{pad * 7}\n" for line in header) + "".join(f"{line}{pad}\n" for line in lines)
    (root / f"UMAFall_Subject_{name}_1_2016-06-13_20-43-52.csv").write_text(text)


def load(root, **settings):
    return Umafall(root=str(root), **settings).load()


@pytest.mark.parametrize("pad", ["", ";"])
def test_the_header_gives_the_sites_and_the_name_the_label(tmp_path, pad):
    write(tmp_path, rows(1, [1.5] * 9) + rows(2, [2] * 9), sites={2: "CHEST", 1: "WAIST"}, pad=pad)
    write(tmp_path, rows(2, [1] * 9), "02_ADL_LyingDown_OnABed")
    lying, fall = load(tmp_path, channels=["waist_acc_x"], target="activity").recordings
    assert (lying.labels, fall.labels) == (["lying_down_on_a_bed"], ["lateral_fall"])
    assert (fall.rate_hz, fall.read().tolist()) == (20, [[1.5] * 9])
    assert load(tmp_path, target="direction").recordings[0].labels == ["sideways"]


@pytest.mark.parametrize("rate_hz", [20, 50, 200])
def test_an_impact_keeps_its_height_and_time_despite_jitter(tmp_path, rate_hz):
    random = np.random.default_rng(rate_hz)
    for _ in range(5):
        stamps = np.cumsum(random.choice([0, 4, 49, 98], 60))
        write(tmp_path, rows(2, np.where(np.arange(60) == 30, 6, 1), stamps))
        (trial,) = load(tmp_path, channels=["waist_acc_x"], rate_hz=rate_hz).recordings
        assert trial.read().max() == 6
        assert abs(trial.read().argmax() - (stamps[30] - stamps[0]) / 1000 * rate_hz) <= 0.501


def test_the_phones_bursts_are_spread_and_set_the_rate(tmp_path):
    write(tmp_path, rows(0, [1, 2, 3, 4, 5], [0, 20, 20, 20, 20]) + rows(2, [1], [0]))
    (trial,) = load(tmp_path, channels=["pocket_acc_x", "waist_acc_x"]).recordings
    assert (trial.rate_hz, trial.channels[1].rate_hz) == (200, 20)
    assert trial.read()[0].tolist() == [1, 2, 3, 4, 5]
    with pytest.raises(WearlabError, match="rate_hz"):
        load(tmp_path, rate_hz=0)


def test_absent_and_silent_sensors_are_missing_and_reported(tmp_path):
    write(tmp_path, rows(1, [1] * 4, [0, 50, 1050, 1100]))
    write(tmp_path, rows(2, [1] * 4), "03_ADL_Walking")
    loaded = load(tmp_path, channels=["chest_acc_x", "waist_acc_x"])
    assert np.isfinite(loaded.recordings[0].read()).sum(axis=1).tolist() == [4, 0]
    assert "no waist" in loaded.warnings[0]
    assert "silent" in loaded.warnings[1]
    loaded = load(tmp_path, channels=["waist"])
    assert [trial.subject for trial in loaded.recordings] == ["Subject_03"]
    assert loaded.left_out[0].startswith("1 trial,")


def test_a_spreadsheets_acceleration_is_repaired_and_its_gyroscope_lost(tmp_path):
    acc = rows(1, ["109.228.515.625", "-10.625", "0.775", "-6,10E+10", "0.775"])
    write(tmp_path, acc + rows(1, ["-118.046.875"] * 5, kind=1), "13_ADL_Walking", pad=";")
    loaded = load(tmp_path, channels=["chest_acc_x", "chest_gyro_x"])
    expected = [[1.09228515625, -1.0625, 0.775, 0.775, 0.775], [np.nan] * 5]
    np.testing.assert_allclose(loaded.recordings[0].read(), expected, rtol=1e-6)
    assert "spreadsheet" in loaded.warnings[0]


def test_a_start_at_quarter_scale_is_repaired_but_free_fall_is_not(tmp_path):
    true_g = np.array([4097, 4099, 4098, 4096, 4095, 1023, 1025, 5000.25]) / 4096
    write(tmp_path, rows(1, true_g / [4, 4, 4, 4, 1, 1, 1, 1]) + rows(2, true_g[::-1]))
    loaded = load(tmp_path, channels=["chest_acc_x", "waist_acc_x"])
    np.testing.assert_array_equal(loaded.recordings[0].read(), [true_g, true_g[::-1]])
    assert "quarter" in loaded.warnings[0]


def test_real_trunk_sensors_start_upright_and_end_face_down(real_data):
    channels = [f"{site}_acc_{axis}" for site in ("chest", "waist") for axis in "xz"]
    settings = {"target": "direction", "labels": ["forward"], "channels": channels}
    for trial in load(real_data("umafall"), **settings).recordings:
        assert [channel.points for channel in trial.channels] == ["up", "forward"] * 2
        assert np.nanmedian(trial.read()[::2, :20], axis=1).min() > 0.6
        assert np.nanmedian(trial.read()[1::2, -20:], axis=1).max() < -0.5
