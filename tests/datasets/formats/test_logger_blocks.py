"""What the loggers' formats share: the order of blocks, their clock, damage and lazy reading."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from logger_files import LOGGERS, counts, read_back

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats import block_track, cwa, geneactiv, gt3x_log, zip_member

pytestmark = pytest.mark.parametrize("logger", LOGGERS, ids=repr)

PATH = Path("a.dat")
N_BLOCKS = 12


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    for module in (cwa, geneactiv, gt3x_log):
        monkeypatch.setattr(module, "_SCAN_BYTES", 2500)
    monkeypatch.setattr(zip_member, "_PAGE_BYTES", 3000)
    monkeypatch.setattr(block_track, "_EXTENT_SAMPLES", 700)


@pytest.fixture
def rows(logger):
    return counts(N_BLOCKS * logger.block_samples)


def assert_holds(logger, rows, blocks, kept, words):
    """The file of `blocks` gives the `kept` ones at their true times, and one warning with these words."""
    contents, values, shown_s = read_back(PATH, logger.file(blocks))
    samples = np.arange(len(rows)).reshape(N_BLOCKS, -1)[list(kept)].ravel()
    np.testing.assert_array_equal(values, rows[samples] / 256)
    np.testing.assert_allclose(shown_s, samples / 100, atol=1e-3)
    assert [words in warning for warning in contents.warnings] == [True] * bool(words)


def all_but(*lost):
    return [number for number in range(N_BLOCKS) if number not in lost]


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (all_but(), ""),
        (all_but(3, 4, 9), ""),
        ([0, 1, 2, 2, 3, 4, 5, 3, 4, 5, 6, 7, 8, 9, 10, 11, 0], "5 block(s) that repeat"),
        ([1, 0, 2, 3, 5, 4, 6, 7, 8, 9, 11, 10], "out of order"),
        ([0, 9, 2, 3, 4, 5, 6, 7, 8, 1, 10, 11], "out of order"),
        ([0, 1, 6, 7, 8, 2, 3, 4, 5, 9, 10, 11], "out of order"),
        (all_but()[::-1], "out of order"),
    ],
)
def test_missing_repeated_and_shuffled_blocks(logger, rows, order, words):
    blocks = logger.blocks(rows)
    assert_holds(logger, rows, [blocks[number] for number in order], sorted(set(order)), words)


@pytest.mark.parametrize("number", [0, 1, 5, 10, 11])
@pytest.mark.parametrize("error_s", [-4e8, 3e8])
def test_one_wild_stamp_loses_only_its_block(logger, rows, number, error_s):
    stamps_s = np.arange(N_BLOCKS) * logger.block_s
    stamps_s[number] += error_s
    assert_holds(logger, rows, logger.blocks(rows, stamps_s), all_but(number), "1 block(s) whose time stamp")


@pytest.mark.parametrize("jump_s", [-1, -6, -3600, -7e8, 3600])
def test_a_clock_that_is_set_keeps_every_sample_in_order(logger, rows, jump_s):
    stamps_s = np.arange(N_BLOCKS) * logger.block_s + jump_s * (np.arange(N_BLOCKS) >= 7)
    contents, values, shown_s = read_back(PATH, logger.file(logger.blocks(rows, stamps_s)))
    np.testing.assert_array_equal(values, rows / 256)
    np.testing.assert_allclose(shown_s[:: logger.block_samples], stamps_s, atol=1e-3, rtol=0)
    assert ["backwards" in warning for warning in contents.warnings] == [True] * (jump_s < 0)
    recordings = recordings_of(contents, "s", "a")
    assert (len(recordings), sum(own.n_samples for own in recordings)) == (1 + (jump_s > 0), len(rows))


@pytest.mark.parametrize("number", [0, 4, 11])
@pytest.mark.parametrize("fault", ["changed", "shorter", "longer", "erased"])
def test_a_damaged_block_loses_only_itself(logger, rows, number, fault):
    blocks = logger.blocks(rows)
    before, after = blocks[number][:300], blocks[number][300:]
    blocks[number] = {
        "changed": before + bytes([after[0] ^ 0x80]) + after[1:],
        "shorter": before + after[5:],
        "longer": before + b"junk!" + after,
        "erased": b"\xff" * len(blocks[number]),
    }[fault]
    is_cut = logger.name == "cwa" and (number, fault) == (11, "shorter")
    assert_holds(logger, rows, blocks, all_but(number), "cut off" if is_cut else "damaged data in 1 place")


def test_a_cut_end_loses_only_itself(logger, rows):
    content = logger.file(logger.blocks(rows))
    for share in (0.37, 0.61, 0.93):
        contents, values, _ = read_back(PATH, content[: int(share * len(content))])
        assert (share - 0.2) * len(rows) < len(values) < len(rows)
        np.testing.assert_array_equal(values, rows[: len(values)] / 256)
        assert contents.warnings == ["The file is cut off. It was read as far as it goes."]


def test_any_range_is_read_from_a_small_pickle(logger, rows):
    contents, _, _ = read_back(PATH, logger.file(logger.blocks(rows)))
    stored = pickle.dumps(recordings_of(contents, "s", "a"))
    assert len(stored) < 3000
    (recording,) = pickle.loads(stored)
    for start, stop in np.sort(np.random.default_rng(0).integers(0, len(rows) + 1, (30, 2))).tolist():
        np.testing.assert_array_equal(recording.read(start, stop).T, rows[start:stop] / 256)
    PATH.write_bytes(PATH.read_bytes()[:1500])
    with pytest.raises(WearlabError, match="moved or cut while in use"):
        recording.read()


def test_any_damage_gives_our_own_error_or_warning(logger, rows):
    content, n_read = logger.file(logger.blocks(rows)), 0
    for seed in range(120):
        rng, broken = np.random.default_rng(seed), bytearray(content)
        for _ in range(rng.choice([1, 1, 3, 30])):
            at = rng.integers(*rng.choice([(0, 700), (0, len(content)), (len(content) - 250, len(content))]))
            size = rng.choice([1, 1, 4, 600])
            broken[at : at + size] = rng.choice([rng.bytes(size), b"\xff" * size, b"9" * size, b""]) or b""
        try:
            contents, values, _ = read_back(
                PATH, broken[: rng.choice([len(broken), rng.integers(len(content))])]
            )
        except WearlabError as error:
            assert "cannot be read" not in str(error) or logger.name.startswith("gt3x"), seed
            continue
        n_read += 1
        assert sum(own.read().shape[1] for own in recordings_of(contents, "s", "a")) < 2 * len(rows), seed
        if not contents.warnings and logger.name != "bin":  # which has no checksum
            np.testing.assert_array_equal(values, rows[: len(values)] / 256, str(seed))
    assert n_read > 30
