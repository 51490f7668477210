"""Do the work of `dataset=dsads method=forest` on windows of 125 samples, in NumPy and scikit-learn alone.

Usage: plain_forest.py DSADS_FOLDER. It writes one activity code for each window to predictions.txt.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import ExtraTreesClassifier

RATE_HZ, WINDOW = 25, 125

Array = NDArray[np.float64]


def read_windows(folder: Path) -> Array:
    signal = np.vstack([np.loadtxt(path, delimiter=",") for path in sorted(folder.glob("s*.txt"))]).T.copy()
    for unit in signal.reshape(5, 9, -1):
        if not (known := unit.any(axis=0)).all():  # rows of zeros are lost samples
            unit[:] = [np.interp(np.arange(len(row)), np.flatnonzero(known), row[known]) for row in unit]
    return signal.reshape(45, -1, WINDOW).swapaxes(0, 1)


def features(windows: Array, rate_hz: float) -> Array:
    n_windows, n_channels, length = windows.shape
    edges_hz = [0, *(hz for hz in (0.5, 1, 2, 4, 8, 16, 32) if hz < rate_hz / 2), rate_hz / 2]
    magnitudes = np.linalg.norm(windows.reshape(n_windows, -1, 3, length), axis=2)
    rows = np.concatenate([windows, magnitudes], axis=1)
    mean, std = rows.mean(axis=2), rows.std(axis=2)
    centred = rows - mean[..., None]
    scores = centred / std[..., None]
    squares = scores * scores
    p10, p25, median, p75, p90 = np.percentile(rows, [10, 25, 50, 75, 90], axis=2)
    axes = scores[:, :n_channels].reshape(n_windows, -1, 3, length)
    correlations = (axes[:, :, [0, 0, 1]] * axes[:, :, [1, 2, 2]]).mean(axis=3).reshape(n_windows, -1)

    power = 2 * np.abs(np.fft.rfft(centred)[..., 1:] / length) ** 2
    hz = np.arange(1, power.shape[2] + 1) * rate_hz / length
    shares = power / power.sum(axis=2, keepdims=True)
    centroid_hz = shares @ hz
    return np.hstack(
        [
            *(mean, std, rows.min(axis=2), rows.max(axis=2), median, p10, p90, p75 - p25),
            (squares * scores).mean(axis=2),
            (squares * squares).mean(axis=2) - 3,
            np.diff(centred < 0).mean(axis=2),
            np.abs(np.diff(rows)).mean(axis=2),
            correlations,
            *(np.sqrt(power @ ((low < hz) & (hz <= high))) for low, high in pairwise(edges_hz)),
            *(hz[power.argmax(axis=2)], shares.max(axis=2), centroid_hz),
            np.sqrt(shares @ hz**2 - centroid_hz**2),
            -(shares * np.log(shares + 1e-300)).sum(axis=2) / np.log(len(hz)),
        ]
    )


def main() -> None:
    folders = sorted(Path(sys.argv[1]).glob("**/a[01][0-9]/p[0-9]"), key=lambda path: (path.name, path))
    parts = [features(read_windows(folder), RATE_HZ) for folder in folders]
    inputs, counts = np.vstack(parts), [len(part) for part in parts]
    subjects = np.repeat([folder.name for folder in folders], counts)
    truths = np.repeat([folder.parent.name for folder in folders], counts)
    predicted = truths.copy()
    for subject in np.unique(subjects):
        tested = subjects == subject
        forest = ExtraTreesClassifier(random_state=0).fit(inputs[~tested], truths[~tested])
        predicted[tested] = forest.predict(inputs[tested])
    np.savetxt("predictions.txt", predicted, fmt="%s")
    print(f"accuracy {np.mean(predicted == truths):.3f}")


if __name__ == "__main__":
    main()
