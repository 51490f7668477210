import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.sensors import sensor_axes
from wearlab.stages.features.spectrum import SPECTRAL_FEATURES, Spectrum
from wearlab.stages.features.statistics import STATISTICS, Statistics
from wearlab.stages.features.statistics_spectrum import StatisticsAndSpectrum

CHANNELS = (*(Channel(axis, "acc") for axis in "xyz"), Channel("biceps", "emg"))
EVERYTHING = StatisticsAndSpectrum(
    [*STATISTICS, "correlation"],
    [*SPECTRAL_FEATURES, "band_power", "band_rms", "band_share"],
    magnitude=True,
    rate_hz=20,
    channels=CHANNELS,
)


def noise(*shape):
    return np.random.default_rng(0).gamma(2, size=shape) - 1


def slow_features(x):
    hz, power = (part[1:] for part in signal.periodogram(x, fs=20, scaling="spectrum"))
    centroid = np.average(hz, weights=power)
    features = {
        "mean": x.mean(),
        "std": x.std(),
        "variance": x.var(),
        "min": x.min(),
        "max": x.max(),
        "peak_to_peak": np.ptp(x),
        "rms": np.sqrt(np.mean(x**2)),
        "mean_abs": np.abs(x).mean(),
        "median": np.median(x),
        **{f"p{percent}": np.percentile(x, percent) for percent in (10, 25, 75, 90)},
        "iqr": stats.iqr(x),
        "skew": stats.skew(x),
        "kurtosis": stats.kurtosis(x),
        "zero_crossing_rate": np.mean(x[1:] * x[:-1] < 0),
        "mean_crossing_rate": np.mean((x[1:] - x.mean()) * (x[:-1] - x.mean()) < 0),
        "mean_abs_difference": np.abs(np.diff(x)).mean(),
        "dominant_hz": hz[power.argmax()],
        "dominant_share": power.max() / power.sum(),
        "centroid_hz": centroid,
        "spread_hz": np.sqrt(np.average((hz - centroid) ** 2, weights=power)),
        "median_hz": float(np.quantile(hz, 0.5, weights=power, method="inverted_cdf")),
        "entropy": stats.entropy(power, base=len(power)),
    }
    for low, high in [(0, 0.5), (0.5, 1), (1, 2), (2, 4), (4, 8), (8, 10)]:
        band = power[(hz > low) & (hz <= high)].sum()
        for name, value in {"power": band, "rms": band**0.5, "share": band / power.sum()}.items():
            features[f"band_{name}_{low}-{high}hz"] = value
    return features


@pytest.mark.parametrize("n_samples", [40, 77])
def test_every_named_column_equals_the_slow_way(n_samples):
    window = noise(4, n_samples)
    rows = dict(zip(["x", "y", "z", "biceps"], window, strict=True))
    rows["|x,y,z|"] = np.linalg.norm(window[:3], axis=0)
    expected = {f"{row}__{name}": value for row in rows for name, value in slow_features(rows[row]).items()}
    expected |= {f"{a}~{b}__correlation": np.corrcoef(rows[a], rows[b])[0, 1] for a, b in ["xy", "xz", "yz"]}
    found = dict(zip(EVERYTHING.get_feature_names_out(), EVERYTHING.transform(window[None])[0], strict=True))
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_samples", [1, 2, 3, 125])
def test_constant_and_short_windows_are_finite_and_shapeless(n_samples):
    windows = noise(2, 4, n_samples)
    windows[0] = np.array([0.1, 9.81, 0, -1e7 / 3])[:, None]
    features, names = EVERYTHING.transform(windows), EVERYTHING.get_feature_names_out()
    assert features.shape == (2, len(names)) and np.isfinite(features).all()
    shapes = [name.endswith(("std", "skew", "kurtosis", "correlation", "hz", "entropy")) for name in names]
    assert not features[0, shapes].any()


def test_features_do_not_depend_on_the_batch_or_its_memory_order():
    windows = np.asfortranarray(noise(300, 4, 101))
    windows.flags.writeable = False
    together = EVERYTHING.transform(windows)
    for index in (0, 150, 299):
        assert_allclose(EVERYTHING.transform(windows[[index]])[0], together[index], rtol=1e-12)
    assert EVERYTHING.transform(windows[:0]).shape == (0, together.shape[1])


def test_a_large_offset_costs_no_accuracy():
    stage, windows = Statistics(["std", "skew", "kurtosis"]), noise(2, 2, 100)
    assert_allclose(stage.transform(windows + 1e7), stage.transform(windows), rtol=1e-6)


def test_without_sensors_all_pairs_are_correlated():
    window, stage = noise(4, 50), Statistics(["correlation"])
    assert_allclose(stage.transform(window[None])[0], np.corrcoef(window)[np.triu_indices(4, 1)])
    assert stage.get_feature_names_out(list("abcd"))[2] == "a~d__correlation"


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ([Channel(name, "acc", site="hip") for name in ("ap", "ml", "v")], [[0, 1, 2]]),
        ([Channel(f"adxl{n}_{axis}", "acc") for axis in "xyz" for n in "12"], [[0, 2, 4], [1, 3, 5]]),
        ([Channel(f"gyro_{axis}", "gyro", site=s) for s in "ab" for axis in "xy"], [[0, 1], [2, 3]]),
        ([Channel(name) for name in ("X", "Y", "Z", "pulse")], [[0, 1, 2]]),
        ([Channel(name, "emg", site="leg") for name in ("rf", "bf", "vm")], []),
    ],
)
def test_axes_are_grouped_by_sensor(channels, expected):
    assert sensor_axes(channels) == expected


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (Statistics(["meen"]), "Did you mean mean"),
        (Statistics([]), "No statistic"),
        (Statistics(channels=CHANNELS[:2]), "4 channels, but `channels` lists 2"),
        (Spectrum(), "rate_hz"),
        (Spectrum(band_edges_hz=[0, 5, 11], rate_hz=20), "half the rate, 10 Hz"),
        (Spectrum(band_edges_hz=[5, 1], rate_hz=20), "rising"),
    ],
)
def test_impossible_settings_are_refused(stage, message):
    with pytest.raises(WearlabError, match=message):
        stage.transform(noise(1, 4, 20))
