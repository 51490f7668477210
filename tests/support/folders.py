"""Write small folders of recordings, as a user would bring them."""

import re
import shlex

import numpy as np

from wearlab.datasets.folder import Folder

NAMES = ("acc_x", "acc_y", "acc_z")


def noise(seed=0, n_samples=100, n_channels=3):
    return np.random.default_rng(seed).standard_normal((n_samples, n_channels)).round(4)


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def signal_file(path, values=None, names=NAMES, rate_hz=50, **columns):
    """A CSV with a time column unless `rate_hz` is None. A further column is a text, or one for each row."""
    values = noise(n_channels=len(names)) if values is None else values
    table = {} if rate_hz is None else {"time_s": np.arange(len(values)) / rate_hz}
    table |= dict(zip(names, values.T, strict=True))
    table |= {
        name: [cells] * len(values) if isinstance(cells, str) else cells for name, cells in columns.items()
    }
    rows = [table, *zip(*table.values(), strict=True)]
    return write(path, "".join(",".join(map(str, row)) + "\n" for row in rows))


def load(root, **settings):
    return Folder(root=str(root), **settings).load()


def stamped_file(path, times, values=None, names=("x", "y", "z"), time="time (s)", **columns):
    """A CSV with these time stamps, written with all their digits."""
    values = noise(len(times), len(times), len(names)) if values is None else values
    return signal_file(path, values, names, None, **{time: [f"{t:.6f}" for t in times]}, **columns)


def summarise(loaded):
    return [(recording.name, recording.subject, *recording.labels) for recording in loaded.recordings]


def names_of(loaded):
    return [channel.name for channel in loaded.recordings[0].channels]


def pasted(message):
    """The settings that a message offers, as a shell would pass them on."""
    return [shlex.split(word)[0] for word in re.findall(r"dataset\.[\w.]+=(?:'[^']*'|[\w./-]*\w)", message)]
