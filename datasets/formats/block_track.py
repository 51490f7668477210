"""Make a lazy track of a logger's blocks, with an index of a few bytes for each minute of signal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.block_clock import BlockClock, Blocks, Floats, Mask, clock_of
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.formats.knotted_times import ExactTimes
from wearlab.datasets.recording import Channel, Samples, Stamps

Decoder = Callable[[int, int], Samples]
"""Returns the samples of the whole, sound blocks in a range of bytes. It must be picklable."""

_EXTENT_SAMPLES = 2**15
_USUAL_RATE_ERROR = 0.05


@dataclass
class Damage:
    """The places where a scan passed over bytes that it could not read."""

    count: int = 0
    first_byte: int = 0
    is_cut: bool = False
    notes: list[str] = field(default_factory=list)

    def add(self, first_byte: int, count: int = 1) -> None:
        self.first_byte = self.first_byte if self.count else first_byte
        self.count += count

    @property
    def warnings(self) -> list[str]:
        damaged = f"Left out damaged data in {self.count:,} place(s), the first at byte {self.first_byte:,}."
        cut = "The file is cut off. It was read as far as it goes."
        return [damaged] * bool(self.count) + [cut] * bool(self.is_cut) + self.notes


def axes_of(kind: str, unit: str, site: str) -> tuple[Channel, ...]:
    return tuple(Channel(f"{kind}_{axis}", kind, unit, site, is_unnamed_axis=True) for axis in "xyz")


def no_samples(path: Path, hint: str = "") -> WearlabError:
    return WearlabError(
        f"{path}: the file holds no readable samples.\n"
        f"{hint or 'It may be damaged, or the logger never started. Download it from the logger again.'}"
    )


def with_commonest(
    blocks: Blocks, settings: NDArray[np.number], what: str, damage: Damage
) -> tuple[Blocks, float]:
    """Return the blocks that have the commonest setting, and that setting."""
    if (settings == settings[0]).all():
        return blocks, settings[0].item()
    values, counts = np.unique(settings, return_counts=True)
    setting = values[counts.argmax()].item()
    damage.notes.append(f"Left out {len(blocks) - counts.max():,} block(s) with another {what} than most.")
    return blocks[settings == setting], setting


def read_bytes(path: Path, first: int, stop: int) -> bytes:
    with path.open("rb", buffering=0) as file:
        file.seek(first)
        return file.read(stop - first)


def logger_contents(
    contents: Contents,
    blocks: Blocks,
    channels: tuple[Channel, ...],
    rate_hz: float,
    decode: Decoder,
    utc_offset_s: float | None = None,
) -> Contents:
    """Give `contents` the track and the clock of these blocks, which are in the order of the file."""
    clock = clock_of(blocks, rate_hz, contents.warnings)
    blocks, shown_s = clock.blocks, clock.starts_s
    gaps_s, is_break = clock.steps()
    # Where the clock was set back, the samples go on without a gap.
    set_back = np.flatnonzero(is_break & (gaps_s < 0)) + 1
    starts_s = shown_s - shown_s[0]
    if len(set_back):
        starts_s -= np.cumsum(np.bincount(set_back, gaps_s[set_back - 1], len(blocks)))
        moment = datetime.fromtimestamp(shown_s[set_back[0]], UTC)
        contents.warnings.append(
            f"Its clock goes backwards {len(set_back):,} time(s), first by {-gaps_s[set_back[0] - 1]:,.2f} s "
            f"to {moment:%Y-%m-%d %H:%M:%S}. The samples keep the order of the file."
        )
    del gaps_s
    settings = np.append(0, set_back)
    in_utc_s = shown_s[settings] - (utc_offset_s or 0.0)
    contents.stamps = Stamps(
        "date", tuple(in_utc_s.tolist()), tuple(starts_s[settings].tolist()), utc_offset_s
    )
    if abs(clock.period_s * rate_hz - 1) > _USUAL_RATE_ERROR:
        contents.warnings.append(
            f"It was set to {rate_hz:g} Hz, but its stamps give {1 / clock.period_s:.4g} Hz."
        )

    edges = np.append(0, np.cumsum(blocks["n_samples"], dtype=np.int64))
    opens = np.append(True, is_break | (np.diff(blocks["place"]) != 1))
    opens[1:] |= np.diff(edges[:-1] // _EXTENT_SAMPLES) > 0
    firsts = np.flatnonzero(opens)
    lasts = blocks[np.append(firsts[1:], len(blocks)) - 1]
    extents = np.stack([blocks["first_byte"][firsts], lasts["first_byte"] + lasts["n_bytes"]], axis=1)
    signal = BlockSignal(contents.path, decode, len(channels), extents, edges[np.append(firsts, len(blocks))])
    times_s = _times(clock, starts_s, edges, is_break)
    contents.tracks.append(Track(channels, rate_hz, signal, times_s, may_have_missing=False))
    return contents


def _times(clock: BlockClock, starts_s: Floats, edges: NDArray[np.int64], is_break: Mask) -> ExactTimes:
    """Join as few of the blocks' starts by straight lines as keep all the others within about a sample."""
    is_knot = np.append(True, is_break) | np.append(is_break, True)
    places, tolerance_s = edges[:-1].astype(np.float64), max(1.2 * clock.period_s, clock.jitter_s)
    while True:
        knots = np.flatnonzero(is_knot)
        errors_s = np.interp(places, places[knots], starts_s[knots])
        errors_s -= starts_s
        is_off = np.maximum.reduceat(np.abs(errors_s, out=errors_s), knots)[:-1] > tolerance_s
        if not is_off.any():
            break
        is_knot[(knots[:-1] + knots[1:])[is_off] // 2] = True
    ends = np.flatnonzero(np.append(is_break, True))
    samples = np.concatenate([edges[knots], edges[ends + 1] - 1])
    ends_s = starts_s[ends] + (edges[ends + 1] - 1 - edges[ends]) * clock.period_s
    samples, order = np.unique(samples, return_index=True)
    times_s = np.concatenate([starts_s[knots], ends_s])[order]
    return ExactTimes(samples, np.maximum.accumulate(times_s))


@dataclass(frozen=True, eq=False)
class BlockSignal:
    """Samples that are decoded from extents of a file, each a run of blocks that lie one after another."""

    path: Path
    decode: Decoder
    n_channels: int
    extents: NDArray[np.int64]
    """Each extent's first byte and the byte after its last."""
    edges: NDArray[np.int64]
    """Each extent's first sample, and then the number of samples."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_channels, int(self.edges[-1])

    def read(self, start: int, stop: int) -> Samples:
        stop = min(stop, self.shape[1])
        values = np.empty((self.n_channels, max(stop - start, 0)))
        for at in range(self.edges.searchsorted(start, "right") - 1, self.edges.searchsorted(stop)):
            first, end = self.edges[at : at + 2].tolist()
            low, high = max(start, first), min(stop, end)
            with self._unchanged():
                own = self.decode(*self.extents[at].tolist()).reshape(self.n_channels, end - first)
            values[:, low - start : high - start] = own[:, low - first : high - first]
        return values

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise WearlabError(f"{self.path}: the file was moved or cut while in use.\nRun again.") from error
