from pathlib import Path

import numpy as np
import pytest
from logger_files import START_S, counts, geneactiv_header, geneactiv_page, read_back

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import recordings_of

PATH = Path("a.dat")
ROWS = counts(1200, most=2048)


def pages(page_s=3.0, **fields):
    return b"".join(
        geneactiv_page(own, n, 0.5 + n * page_s, **fields) for n, own in enumerate(np.split(ROWS, 4))
    )


@pytest.mark.parametrize("line_end", [b"\r\n", b"\n", b"\r"])
def test_samples_take_the_headers_calibration(line_end):
    gains, offsets = (25270, 25100, 24829), (-1846, 0, 1167)
    content = geneactiv_header(gains=gains, offsets=offsets, site="left wrist") + pages(light=1023, button=1)
    contents, values, shown_s = read_back(PATH, content.replace(b"\r\n", line_end))
    np.testing.assert_allclose(values, (ROWS * 100 - offsets) / gains)
    np.testing.assert_allclose(shown_s, 0.5 + np.arange(1200) / 100, atol=1e-6)
    assert contents.tracks[1].values.read(700, 701).T.tolist() == [[1023 * 1000 / 50, 1, 25.5]]
    (recording,) = recordings_of(contents, "s", "a")
    assert [(c.name, c.site) for c in recording.channels] == [(f"acc_{axis}", "left_wrist") for axis in "xyz"]
    assert recording.warnings == ()


def test_decimal_commas_and_a_rate_that_is_rounded():
    content = geneactiv_header("85,7") + pages(3.5, rate="85,7", temperature="-1,5")
    contents, _, shown_s = read_back(PATH, content)
    np.testing.assert_allclose(shown_s, 0.5 + np.arange(1200) * 3.5 / 300, atol=1e-6)
    assert (contents.tracks[0].rate_hz, contents.tracks[1].values.read(0, 1)[2, 0]) == (85.7, -1.5)


@pytest.mark.parametrize(
    ("zone", "hours"), [("GMT -05:00", -5), ("GMT +05:30", 5.5), ("GMT +01", 1), ("GMT", 0), ("", None)]
)
def test_page_times_are_local(zone, hours):
    stamps = read_back(PATH, geneactiv_header(zone=zone) + pages())[0].stamps
    assert stamps.utc_offset_s == (hours and hours * 3600)
    assert stamps.shown_s == (START_S + 0.5 - (hours or 0) * 3600,)


def test_a_file_with_fewer_pages_than_it_declares_is_called_cut():
    assert read_back(PATH, geneactiv_header(n_pages=4) + pages())[0].warnings == []
    assert "cut off" in read_back(PATH, geneactiv_header(n_pages=5) + pages())[0].warnings[0]


@pytest.mark.parametrize("gain", [0, "", "25x70"])
def test_a_damaged_calibration_is_refused(gain):
    with pytest.raises(WearlabError, match="lacks the gain"):
        read_back(PATH, geneactiv_header(gains=(25600, gain, 25600)) + pages())


def test_a_real_file_agrees_with_actfast(shared):
    theirs = pytest.importorskip("actfast").read(path := shared / "data/loggers/geneactiv.bin")["timeseries"]
    contents, values, shown_s = read_back(path)
    fast, (light, _, temperature) = theirs["high_frequency"], contents.tracks[1].values.read(0, 6000)
    np.testing.assert_allclose(values, fast["acceleration"], atol=1e-6)
    np.testing.assert_allclose(shown_s, fast["datetime"] / 1e9 - START_S, atol=1e-5, rtol=0)
    np.testing.assert_allclose(light, fast["light"], rtol=1e-6)
    np.testing.assert_allclose(temperature[::300], theirs["low_frequency"]["temperature"], rtol=1e-6)
