"""Say what a stage does, from its class and its settings. A class that is not listed here is named."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from string import Formatter
from typing import Any

from sklearn.base import clone

from wearlab.datasets.errors import WearlabError, some
from wearlab.pipeline.reporting.wording import listed, plain
from wearlab.stages.lengths import to_samples

_NO_BEARING = {"rate_hz", "channels", "feature_names", "cv", "n_jobs", "verbose", "memory", "boundary"}
_FEW_SETTINGS = 8
_LIBRARIES = {"sklearn": "scikit-learn's ", "aeon": "aeon's ", "wearlab": ""}

_FEATURES = {
    "std": "standard deviation",
    "min": "minimum",
    "max": "maximum",
    **{f"p{n}": f"{n}th percentile" for n in (10, 25, 75, 90)},
    "iqr": "interquartile range",
    "skew": "skewness",
    "mav": "mean absolute value",
    "mean_abs": "mean absolute value",
    "mean_abs_difference": "mean absolute difference",
    "correlation": "correlation between axes",
    "dominant_hz": "dominant frequency",
    "dominant_share": "dominant frequency's share of the power",
    "centroid_hz": "centroid",
    "spread_hz": "spread",
    "median_hz": "median frequency",
    "band_rms": "RMS in bands",
    "nir": "near infrared",
    **{name: name.upper() for name in ("rms", "lpc", "ndvi")},
}
_KINDS = "{kinds:None=| of the % channels}"
_MAGNITUDE = "{magnitude: and of each sensor's magnitude|}"
_DISTANCE = (
    "the nearest class by the {distance:logsum=log-sum|kl=symmetric Kullback-Leibler} distance to "
    "{template:mean=its mean|random=one random training window|nearest=its nearest training window}"
)
_REJECTING = f"{_DISTANCE}, rejecting windows that are near another class too"
_RESIDUALS = "each channel's mean squared error when regressed on the others"
_HMM = "{n_states} states and {n_gaussians} Gaussians in each"
_FRAMES = "in frames of {frame:s}"


def _butterworth(stage: Any, rate_hz: float) -> str:
    band = "band-pass filter from {low_hz} to {high_hz} Hz"
    if stage.low_hz is None or stage.high_hz is None:
        band = (
            "low-pass filter at {high_hz} Hz" if stage.low_hz is None else "high-pass filter at {low_hz} Hz"
        )
    return f"a {{zero_phase:zero-phase|causal}} Butterworth {band} (order {{order}}){_KINDS}"


def _sliding(stage: Any, rate_hz: float) -> str:
    window, hop = stage.lengths(rate_hz)
    overlap = f" ({1 - hop / window:.0%} overlap)" * (hop < window)
    return (
        f"sliding windows of {{window:s}} ({window:,} samples) with a hop of {hop / rate_hz:.4g} s{overlap}"
        "{hop:-}{overlap:-}"
    )


# `{name}` is a setting, `{name:s}` a length in seconds, `{name:f}` features, and `{name:-}` is left unsaid.
# `{name:yes|no}` words a switch, and `{name:a=one|b=two|other %}` each value, with % for the value itself.
_OURS: dict[str, str | Callable[[Any, float], str]] = {
    "FillGaps": "linear interpolation across gaps of up to {max_gap:s}",
    "Butterworth": _butterworth,
    "MedianFilter": "a running median over {width:s}" + _KINDS,
    "MovingAverage": "a moving average over {window:s} with one output every {hop:s}",
    "Notch": "up to {harmonics} notch filters at {mains_hz} Hz and its multiples" + _KINDS,
    "Resample": "resampling to {to_hz} Hz",
    "StftFilter": "a short-time Fourier band-pass filter from {low_hz} to {high_hz} Hz" + _KINDS,
    "MorletEnvelope": "the Morlet wavelet envelope from {low_hz} to {high_hz} Hz" + _KINDS,
    "SlidingWindows": _sliding,
    "Whole": "one window for each recording or labelled interval",
    "GaitCycles": "gait cycles of {shortest:s} to {longest:s}, from one heel contact to the next",
    "EntropyStretches": "{keep:all=static and dynamic|%} segments by the entropy of the acceleration",
    "Waves": "cycles of one period, wherever the signal matched its own mean wave",
    "Patches": "a window of {window_px} by {window_px} pixels around each labelled pixel",
    "Statistics": "statistics ({names:f}) of each channel" + _MAGNITUDE,
    "Spectrum": "spectral features ({names:f}) of each channel" + _MAGNITUDE,
    "StatisticsAndSpectrum": (
        "statistics ({statistics:f}) and spectral features ({spectrum:f}) of each channel" + _MAGNITUDE
    ),
    "AutoFeatures": "statistics, spectra, covariances, the levels of consecutive parts and random kernels",
    "BodyAngles": "the three angles of the trunk and the three of the thigh",
    "EmgFeatures": "time-domain features ({names:f}) of each EMG channel",
    "FrameLevels": f"the RMS of EMG and the mean of other channels {_FRAMES}{{deltas:, with their slopes|}}",
    "FrameStreams": f"the MAV and LPC coefficients of EMG, and downsampled acceleration, {_FRAMES}",
    "OneStream": f"{{stream:emg=the MAV and LPC coefficients of EMG|downsampled acceleration}} {_FRAMES}",
    "MeanResidual": _RESIDUALS,
    "Coefficients": "each channel's intercept and slopes when regressed on the others",
    "Regression": f"{_RESIDUALS}, and the coefficients of those regressions",
    "Sensor31": "31 statistical and spectral features of each three-axis sensor",
    "Texture": "the pixel's colour and the co-occurrence texture around it ({names:f})",
    "Mrmr": "selection of up to {k} features by {redundancy:mRMR|mutual information}",
    "NegentropyFilter": "a negentropy filter (threshold {threshold})",
    "RandomFeatures": "selection of up to {k} features at random",
    "Wrapper": "a negentropy filter, mRMR and a naive Bayes wrapper, keeping up to {max_features}",
    "ResidualDistance": _DISTANCE,
    "ResidualThreshold": _REJECTING,
    "Hybrid": f"{_REJECTING}, and then a vote on those by the angles between regression coefficients",
    "CoefficientAngle": (
        "{rule:sum=the least sum of|a vote of the channels on the} angles between a window's regression "
        "coefficients and each class's"
    ),
    "AutoClassifier": "a weighted vote of {n_trees} extremely randomised trees and ridge classifiers",
    "BayesTree": "a tree of naive Bayes classifiers, each on features of its own{tree:-}",
    "HMMClassifier": f"a left-to-right hidden Markov model for each class, with {_HMM}",
    "DoubleHMM": f"an EMG and an acceleration hidden Markov model for each class, with {_HMM}",
    "OneAgainstAll": "one RBF support vector machine for each class, with C = {C}",
    "PostureTree": "a fixed decision tree on the body's angles{names:-}",
    "TwoLayer": (
        "a network with {first_units} hidden units for fall or not, and then one with {second_units} for "
        "the class"
    ),
    "FallRule": (
        "a fixed rule: an impact of at least {peak_g} g on the trunk, with a turn of at least {turn_deg}° "
        "from upright to lying (over {lying_deg}°)"
    ),
    "FallForest": (
        "{n_trees} extremely randomised trees on the movement around each peak of acceleration, with a "
        "threshold of {threshold} on their votes"
    ),
    "FallNetwork": "{votes} fall predictions in a row from {network:None=a neural network|%}",
    "PostureTransitions": "changes between postures that were held for {min_posture:s} or more",
    "Spasm": (
        "changes in the EMG envelopes ({low_hz} to {high_hz} Hz)"
        "{rhythm: that came with evenly spaced bursts|}"
    ),
    "Stumble": (
        "a Gaussian model of normal walking in segments of {stretch_s} s, set to a false alarm rate of "
        "{false_alarm_rate}"
    ),
    "HmmDecoder": (
        "{viterbi:Viterbi decoding over|classifying each frame alone with} a hidden Markov model for each "
        "class ({states} states, {mixtures} Gaussians in each), on windows of {window:s} with a hop of "
        "{hop:s}{features:None=|, whose features were %}"
    ),
    "Monitor": (
        "rules for postures, transitions and falls, with gaits named (given labels) by "
        "{models:None=hidden Markov models|%}"
    ),
    "MovementSearch": (
        "a search over window sizes (in steps of {size_step:s}) and positions (in steps of {shift:s}) for "
        "the largest margin of a support vector machine with C = {C}"
    ),
    "MeanWave": "k-means on each cycle's {compare:distance=distance|difference} from the mean wave",
    "LpcCepstral": "k-means on each cycle's LPC cepstrum (order {order})",
    "TOptimal": (
        "a sequential T-optimal design of {n_measurements} measurements, to tell a model with the terms "
        "{first_model} from one with {second_model}"
        "{n_runs:-}{dpnr_db:-}{target_error:-}{travel_costs:-}{path_dpnr_db:-}"
    ),
}
_OF_SCIKIT_LEARN: dict[str, str | Callable[[Any, float], str]] = {
    "ExtraTreesClassifier": "an ensemble of {n_estimators} extremely randomised trees",
    "RandomForestClassifier": "a random forest of {n_estimators} trees",
    "HistGradientBoostingClassifier": "gradient-boosted trees",
    "DecisionTreeClassifier": "a decision tree",
    "SVC": "a support vector machine with {kernel:rbf=an RBF|a %} kernel and C = {C}",
    "LinearSVC": "a linear support vector machine with C = {C}",
    "KNeighborsClassifier": "k-nearest neighbours with k = {n_neighbors}",
    "GaussianNB": "Gaussian naive Bayes",
    "LogisticRegression": "logistic regression with C = {C}",
    "RidgeClassifier": "ridge regression on the classes",
    "LinearDiscriminantAnalysis": "linear discriminant analysis",
    "MLPClassifier": "a multilayer perceptron with {hidden_layer_sizes} hidden units",
    "StandardScaler": "standardisation",
    "PCA": "principal component analysis",
    "SelectKBest": "selection of up to {k} features by {score_func:f_classif=the ANOVA F value|%}",
}


def stage_phrase(stage: Any, rate_hz: float, seed: int) -> str:
    """Return a noun phrase for the stage, with any other settings that are not its class's defaults."""
    return _Phraser(rate_hz, seed).phrase(stage)


class _Phraser(Formatter):
    def __init__(self, rate_hz: float, seed: int) -> None:
        self.rate_hz, self.seed = rate_hz, seed

    def phrase(self, stage: Any) -> str:
        package, name = type(stage).__module__.partition(".")[0], type(stage).__name__
        if package == "sklearn" and name == "Pipeline":
            steps = [step for _, step in stage.steps if hasattr(step, "get_params")]
            return "a pipeline of " + ", followed by ".join(map(self.phrase, steps))
        known = {"wearlab": _OURS, "sklearn": _OF_SCIKIT_LEARN}.get(package, {}).get(name, "")
        template = known(stage, self.rate_hz) if callable(known) else known
        settings = stage.get_params(deep=False)
        if grids := settings.get("param_grid") or settings.get("param_distributions"):
            keys = [key for grid in ([grids] if isinstance(grids, Mapping) else grids) for key in grid]
            with suppress(AttributeError, KeyError, TypeError, ValueError):  # the grid replaces whole steps
                settings["estimator"] = clone(settings["estimator"]).set_params(
                    **dict.fromkeys(keys, "tuned")
                )
        said = {field for _, field, _, _ in self.parse(template)}
        rest = {key: value for key, value in settings.items() if key not in _NO_BEARING | said}
        if rest.get("random_state") == self.seed:
            del rest["random_state"]
        # Nobody can look up the defaults of a user's own class.
        if package in _LIBRARIES or len(rest) > _FEW_SETTINGS:
            rest = _not_default(stage, rest)
        notes = [f"{key}={self._setting(value)}" for key, value in rest.items() if value is not None]
        title = _LIBRARIES.get(package, "") + name
        if template and package != "wearlab":
            notes.insert(0, title)
        return (self.format(template, **settings) or title) + f" ({', '.join(notes)})" * bool(notes)

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "-":
            return ""
        if format_spec == "f":
            names = [value] if isinstance(value, str) else value
            return listed(_FEATURES.get(name, name.replace("_", " ")) for name in names)
        if format_spec == "s":
            try:
                return f"{to_samples(value, self.rate_hz, '') / self.rate_hz:.4g} s"
            except WearlabError:  # under one sample, which some stages accept
                return str(value)
        text = listed(map(self._word, value)) if isinstance(value, list | tuple) else self._word(value)
        options = format_spec.split("|")
        if len(options) == 2 and "=" not in format_spec:
            return options[not value]
        by_value = dict(option.split("=", 1) for option in options if "=" in option)
        other = options[-1] if format_spec and "=" not in options[-1] else "%"
        return by_value.get(text, other).replace("%", text)

    def _word(self, value: Any) -> str:
        if callable(value) and hasattr(value, "__name__"):
            return str(value.__name__)
        if hasattr(value, "get_params"):
            return self.phrase(value)
        if isinstance(value, Real) and not isinstance(value, Integral):
            return f"{float(value):g}"
        return plain(value, 60) if isinstance(value, str | Integral | None) else type(value).__name__

    def _setting(self, value: Any) -> str:
        if isinstance(value, Mapping):
            items = (f"{key}: {self._setting(inner)}" for key, inner in value.items())
            return "{" + some(list(items), 12) + "}"
        if isinstance(value, list | tuple):
            return "[" + some(list(map(self._setting, value)), 12) + "]"
        return self._word(value)


def _not_default(stage: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {key: own.default for key, own in inspect.signature(type(stage)).parameters.items()}
    return {key: value for key, value in settings.items() if not _is_same(value, defaults.get(key))}


def _is_same(value: Any, default: Any) -> bool:
    if isinstance(value, list | tuple) and isinstance(default, list | tuple):
        return len(value) == len(default) and all(map(_is_same, value, default))
    if default is None and hasattr(value, "get_params") and type(value).__module__.startswith("wearlab."):
        inner = {key: own for key, own in value.get_params(deep=False).items() if key not in _NO_BEARING}
        return not _not_default(value, inner)  # our stages build their parts with the defaults
    if default is None and isinstance(value, Mapping):
        return all(key == inner for key, inner in value.items())
    return value is default or (isinstance(value, str | Real) and bool(value == default))
