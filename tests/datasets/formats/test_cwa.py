import runpy
from math import ceil
from pathlib import Path

import numpy as np
import pytest
from logger_files import START, START_S, counts, cwa_header, cwa_packet, read_back

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import recordings_of

PATH = Path("a.dat")


def packets_of(rows, size, true_hz=100.0, first_s=0.0, **settings):
    return b"".join(
        cwa_packet(rows[at : at + size], at // size, first_s + (at + 25) / true_hz, 25, **settings)
        for at in range(0, len(rows), size)
    )


def test_packed_samples_are_shifted_by_their_exponent():
    rows, exponents = counts(120, most=512), np.arange(120) % 4
    packet = cwa_packet(rows, 0, 0.25, exponents=exponents)
    contents, values, shown_s = read_back(PATH, cwa_header(annotation=b"_sc=4&_p=left+wrist") + packet)
    np.testing.assert_array_equal(values, rows * 2.0 ** exponents[:, None] / 256)
    np.testing.assert_allclose(shown_s, 0.25 + np.arange(120) / 100, atol=1e-4)
    assert (contents.warnings, contents.subject, contents.stamps.utc_offset_s) == ([], "", None)
    assert {(c.kind, c.unit, c.site) for c in contents.tracks[0].channels} == {("acc", "g", "left_wrist")}


@pytest.mark.parametrize(
    ("n_axes", "scales", "sensors", "per_g", "range_dps"),
    [(3, 0, 0, 256, 0), (3, 4 << 13, 0, 4096, 0), (6, 3 << 13 | 5 << 10, 5, 2048, 250),
     (6, 6 << 13, 3, 16384, 1000), (9, 5 << 13 | 2 << 10, 0x12, 8192, 2000)],
)  # fmt: skip
def test_unpacked_samples_take_their_packets_scales(n_axes, scales, sensors, per_g, range_dps):
    rows = counts(201, n_axes, most=32768)
    contents, values, _ = read_back(
        PATH, cwa_header(sensors) + packets_of(rows, 240 // n_axes, scales=scales)
    )
    acc = rows if n_axes == 3 else rows[:, 3:6]
    expected = np.hstack([acc / per_g, rows[:, :3] * range_dps / 32768, rows[:, 6:] / 16])
    np.testing.assert_array_equal(values, expected[:, :n_axes])
    sensors = [("acc_x", "g"), ("gyro_x", "deg/s"), ("mag_x", "uT")][: n_axes // 3]
    assert [(c.name, c.unit) for c in contents.tracks[0].channels[::3]] == sensors


@pytest.mark.parametrize("rate_hz", [6.25, 12.5, 50, 100, 400, 3200])
@pytest.mark.parametrize("pace", [0.97, 1.0, 1.02])
def test_each_sample_is_at_the_time_of_the_stamps(rate_hz, pace):
    content = packets_of(counts(4000), 80, rate_hz * pace, 0.37, rate_hz=rate_hz)
    contents, _, shown_s = read_back(PATH, cwa_header() + content)
    np.testing.assert_allclose(shown_s, 0.37 + np.arange(4000) / rate_hz / pace, atol=0.2 / rate_hz)
    assert (contents.tracks[0].rate_hz, contents.warnings) == (rate_hz, [])


@pytest.mark.parametrize("rate_hz", [12.5, 100, 800])
def test_old_firmware_gives_the_sample_at_a_whole_second(rate_hz):
    rows, true_hz = counts(8000), rate_hz * 0.985
    seconds = [ceil(at / true_hz) for at in range(0, 8000, 80)]
    packets = [
        cwa_packet(rows[80 * n :][:80], n, second, round(second * true_hz) - 80 * n, rate_hz, firmware="old")
        for n, second in enumerate(seconds)
    ]
    contents, _, shown_s = read_back(PATH, cwa_header() + b"".join(packets))
    np.testing.assert_allclose(shown_s, np.arange(8000) / true_hz, atol=1.5 / rate_hz)
    assert [recording.warnings for recording in recordings_of(contents, "s", "a")] == [()]


def test_the_oldest_firmware_has_no_checksum_and_only_whole_seconds():
    rows = counts(8000)
    packets = [cwa_packet(rows[80 * n :][:80], n, 0.8 * n + 1e-6, firmware="oldest") for n in range(100)]
    contents, values, shown_s = read_back(PATH, cwa_header() + b"".join(packets))
    np.testing.assert_array_equal(values, rows / 256)
    np.testing.assert_allclose(shown_s, np.arange(8000) / 100, atol=1)
    assert [recording.warnings for recording in recordings_of(contents, "s", "a")] == [()]


def test_a_wandering_rate_is_interpolated_to_the_one_that_was_set():
    times_s = np.cumsum(np.append(0, 1 / np.linspace(97, 101, 15999)))
    rows = np.rint(8192 * np.sin(2 * np.pi * times_s[:, None] * [0.3, 0.2, 0.1])).astype(int)
    packets = [cwa_packet(rows[n * 80 :][:80], n, times_s[n * 80], scales=5 << 13) for n in range(200)]
    contents, _, shown_s = read_back(PATH, cwa_header() + b"".join(packets))
    np.testing.assert_allclose(shown_s, times_s, atol=0.02)
    (recording,) = recordings_of(contents, "s", "a")
    assert (recording.rate_hz, recording.duration_s) == (100, pytest.approx(times_s[-1], abs=0.03))
    grid_s = np.arange(recording.n_samples) / 100
    expected = [np.interp(grid_s, shown_s, axis / 8192) for axis in rows.T]
    parts = [recording.read(start, start + 777) for start in range(0, recording.n_samples, 777)]
    np.testing.assert_allclose(np.hstack(parts), expected, atol=1e-5)


def test_packets_at_another_rate_are_left_out_with_a_warning():
    rows = counts(400)
    content = cwa_header() + packets_of(rows, 80) + packets_of(counts(160), 80, 50, 20, rate_hz=50)
    contents, values, _ = read_back(PATH, content)
    np.testing.assert_array_equal(values, rows / 256)
    assert contents.warnings == ["Left out 2 block(s) with another rate or set of sensors than most."]


def test_a_header_alone_is_refused():
    with pytest.raises(WearlabError, match="no readable samples"):
        read_back(PATH, cwa_header())


def test_the_benchmarks_file_is_one_that_actfast_reads():
    actfast = pytest.importorskip("actfast")
    write_cwa = runpy.run_path(Path(__file__).parents[3] / "benchmarks/simulated_cwa.py")["write_cwa"]
    signal = np.random.default_rng(0).normal(0, 2, (1500, 3))
    write_cwa(PATH, np.split(signal, [7, 400]), 100, START)
    theirs = actfast.read(PATH)["timeseries"]["high_frequency"]
    _, values, shown_s = read_back(PATH)
    np.testing.assert_array_equal(values, theirs["acceleration"])
    np.testing.assert_allclose(values, signal, atol=1 / 64)
    np.testing.assert_allclose(shown_s, theirs["datetime"] / 1e9 - START_S, atol=1e-3)


@pytest.mark.parametrize("name", ["ax3.cwa", "ax6.cwa"])
def test_real_files_agree_with_two_other_readers(shared, name):
    actfast, other = pytest.importorskip("actfast"), pytest.importorskip("cwa_reader_rs")
    contents, values, shown_s = read_back(path := shared / "data/loggers" / name)
    frame = other.read_cwa_file(str(path))[[channel.name for channel in contents.tracks[0].channels]]
    theirs = actfast.read(path)["timeseries"]["high_frequency"]
    np.testing.assert_allclose(values, frame, rtol=1e-6)
    np.testing.assert_array_equal(values[:, :3], theirs["acceleration"])
    np.testing.assert_allclose(shown_s, theirs["datetime"] / 1e9 - START_S, atol=0.025, rtol=0)


def test_a_drifting_sensor_that_holds_its_value_is_dead_there():
    rows = counts(4000)
    rows[1000:2100] = rows[1000]
    contents, _, _ = read_back(PATH, cwa_header() + packets_of(rows, 80, 97.0))
    (recording,) = recordings_of(contents, "s", "a")
    np.testing.assert_allclose(recording.dead_s, [[1000 / 97, 2100 / 97]], atol=0.03)
