"""Time the statistical features against seglearn, tsflex and TSFEL, on those that all of them offer."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import Finding, best_of

from wearlab.stages.features.statistics import Statistics
from wearlab.stages.protocol import Features, Windows

LEAST_RATIO = 2
N_WINDOWS, N_CHANNELS, N_SAMPLES = 100_000, 3, 100
N_TSFEL_WINDOWS = 200  # it loops over windows, and would take many minutes for all
NAMES = ("mean", "std", "min", "max", "median", "skew", "kurtosis")


def by_seglearn(windows: Windows) -> Features:
    from seglearn import feature_functions as of
    from seglearn.transform import FeatureRep

    functions = of.mean, of.std, of.minimum, of.maximum, of.median, of.skew, of.kurt
    extractor = FeatureRep(dict(zip(NAMES, functions, strict=True)))
    return extractor.fit_transform(windows.transpose(0, 2, 1), np.zeros(len(windows)))


def by_tsflex(windows: Windows) -> Features:
    """Extract the features in tsflex's vectorised mode, which is its fastest."""
    from scipy.stats import kurtosis, skew
    from tsflex.features import FeatureCollection, FuncWrapper, MultipleFeatureDescriptors

    functions = np.mean, np.std, np.min, np.max, np.median, skew, kurtosis
    wrapped = [
        FuncWrapper(function, name, vectorized=True, axis=-1)
        for name, function in zip(NAMES, functions, strict=True)
    ]
    # A window counts only if a sample follows it.
    signals = pd.DataFrame({f"ch{row}": np.append(windows[:, row], 0) for row in range(N_CHANNELS)})
    collection = FeatureCollection(MultipleFeatureDescriptors(wrapped, list(signals), N_SAMPLES, N_SAMPLES))
    table = collection.calculate(signals, return_df=True, n_jobs=0)
    return table[[f"{channel}__{name}__w={N_SAMPLES}" for name in NAMES for channel in signals]].to_numpy()


def by_tsfel(windows: Windows) -> Features:
    import tsfel

    titles = "Mean", "Standard deviation", "Min", "Max", "Median", "Skewness", "Kurtosis"
    offered = tsfel.get_features_by_domain("statistical")["statistical"]
    chosen = {"statistical": {title: offered[title] for title in titles}}
    frames = [pd.DataFrame(window.T) for window in windows]
    table = tsfel.time_series_features_extractor(chosen, frames, fs=50, verbose=0, n_jobs=None)
    return table[[f"{row}_{title}" for title in titles for row in range(N_CHANNELS)]].to_numpy()


def statistics() -> Finding:
    windows = np.random.default_rng(0).normal(size=(N_WINDOWS, N_CHANNELS, N_SAMPLES))
    rivals = ("seglearn", by_seglearn, N_WINDOWS), ("tsflex", by_tsflex, N_WINDOWS)
    rivals_s = {}
    with threadpool_limits(1):
        ours_s, found = best_of(2, lambda: Statistics(NAMES).transform(windows))
        for name, extract, n_windows in (*rivals, ("TSFEL (scaled)", by_tsfel, N_TSFEL_WINDOWS)):
            extract(windows[:2])  # imports are not timed
            seconds, expected = best_of(2, lambda: extract(windows[:n_windows]))  # noqa: B023
            np.testing.assert_allclose(found[:n_windows], expected, rtol=1e-7, atol=1e-9)
            rivals_s[name] = seconds * N_WINDOWS / n_windows
    ratio = min(rivals_s.values()) / ours_s
    others = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in rivals_s.items())
    return Finding(f"{ratio:.1f}× faster", ratio >= LEAST_RATIO, f"{ours_s:.2f} s against {others}")
