"""Do the work of `wearlab predict` with `forest` in memory, with pandas, NumPy and scikit-learn alone.

Usage: plain_predict.py TREES CSV. The file has `time` and three axes at 100 Hz. It writes plain.csv.
"""

import sys

import joblib
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from plain_forest import features

RATE_HZ, WINDOW, HOP = 100, 300, 150
BATCH = 256  # windows that fit the processor's cache, which is faster than all at once


def main() -> None:
    trees, table = joblib.load(sys.argv[1]), pd.read_csv(sys.argv[2])
    signal = table[["acc_x", "acc_y", "acc_z"]].to_numpy().T.copy()
    windows = sliding_window_view(signal, WINDOW, axis=1)[:, ::HOP].swapaxes(0, 1)
    batches = (windows[first : first + BATCH] for first in range(0, len(windows), BATCH))
    chances = trees.predict_proba(np.vstack([features(batch, RATE_HZ) for batch in batches]))
    columns = {"prediction": trees.classes_[chances.argmax(axis=1)], "confidence": chances.max(axis=1)}
    starts_s = table["time"].to_numpy()[::HOP][: len(windows)]
    pd.DataFrame({"start_s": starts_s, **columns}).to_csv("plain.csv", index=False)


if __name__ == "__main__":
    main()
