"""Build a method's stages from the settings, and check that they fit together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from sklearn.base import clone
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.objects import Given
from wearlab.pipeline.config.presets import SLOTS
from wearlab.pipeline.config.settings import Settings
from wearlab.pipeline.config.type_check import checked
from wearlab.stages.clean import unfitted
from wearlab.stages.forms import form_taken
from wearlab.stages.protocol import fill_in

Stages = dict[str, Any]
"""Stages by their place in the settings, such as `clean.fill_gaps` or `classify`, in order."""


@dataclass(frozen=True)
class Method:
    """A method's stages, in the order in which data passes them, and its options.

    Parameters
    ----------
    stages : dict
        The estimators, by their place in the settings.
    seed : int, default=0
        The run's random seed.
    balance : bool, default=False
        Train on equally many windows of each class.
    adapt : bool, default=False
        Standardise each subject's features with that subject's own unlabelled signal.
    abstain : float, optional
        The error rate that is accepted among the windows that are classified. By default there is no
        confidence threshold.
    onset_tolerance_s : float or None, default=2.0
        How far from a true event's onset a detector's alarm may start. None accepts any overlap.
    """

    stages: Stages
    seed: int = 0
    balance: bool = False
    adapt: bool = False
    abstain: float | None = None
    onset_tolerance_s: float | None = 2.0

    @classmethod
    def from_settings(cls, settings: Settings) -> "Method":
        """Build the stages, and refuse any that do not fit together. This needs no data."""
        stages: Stages = {}
        for name, step in (settings.get("clean") or {}).items():
            stages[f"clean.{name}"] = build_section(step, f"clean.{name}")
        for slot in SLOTS:
            if slot == "clean" or not settings.get(slot):
                continue
            section = settings[slot] if isinstance(settings[slot], Given) else dict(settings[slot])
            is_ours = not isinstance(section, Given)
            if is_ours and checked(section.pop("standardize", None) or False, bool, f"{slot}.standardize"):
                stages[f"{slot}.standardize"] = StandardScaler()
            stages[slot] = build_section(section, slot)
        for place, stage in stages.items():
            if not hasattr(stage, "get_params"):
                raise WearlabError(
                    f"{place}: {type(stage).__name__} is not a scikit-learn estimator.\n"
                    "Derive it from sklearn.base.BaseEstimator."
                )
            fill_in(stage, random_state=settings["seed"])
        if "classify" in stages and form_taken(stages["classify"]) == "windows":
            stages = _without_features(stages)
        _check_forms(stages)
        method = cls(stages, *(settings[key] for key in ("seed", "balance", "adapt", "abstain")))
        method = replace(method, onset_tolerance_s=settings.get("onset_tolerance_s"))
        method._check_options()
        return method

    def _check_options(self) -> None:
        if self.abstain is not None and not 0 <= self.abstain < 1:
            raise WearlabError(
                f"abstain={self.abstain} cannot work.\nGive the error that you accept: 0.05 for 5%."
            )
        tolerance_s = self.onset_tolerance_s
        if tolerance_s is not None and not (type(tolerance_s) in (int, float) and tolerance_s >= 0):
            raise WearlabError(
                f"onset_tolerance_s={tolerance_s} cannot work.\n"
                "Give seconds, as in onset_tolerance_s=2, or null to accept any overlap."
            )
        if "classify" not in self.stages and (self.balance or self.adapt or self.abstain is not None):
            raise WearlabError("balance, adapt and abstain are for classifiers.\nLeave them out.")
        if self.adapt and (takes := _form_for(self.stages, "classify")) != "vectors":
            raise WearlabError(
                f"adapt=true standardises the features, but this classifier takes {takes} as they are.\n"
                "Use one that takes vectors, such as classify=svm."
            )

    @property
    def cleaners(self) -> Stages:
        return {place: stage for place, stage in self.stages.items() if place.startswith("clean.")}

    @property
    def fixed_features(self) -> Any:
        """The features stage if it learns nothing, or else None: one that learns is fitted in each fold."""
        stage = self.stages.get("features")
        return stage if stage is not None and not get_tags(stage).requires_fit else None

    @property
    def fixed_stages(self) -> Stages:
        """The stages of a classifying method that learn nothing, and so run once for all folds."""
        places = [*self.cleaners, "segment", *["features"] * (self.fixed_features is not None)]
        return {place: self.stages[place] for place in places}

    def refuse_learning_cleaners(self, channels: tuple[Channel, ...], rate_hz: float) -> None:
        if not any(map(unfitted.may_learn, self.cleaners.values())):
            return
        for place, stage in replace(self, stages=self.cleaners).for_signal(channels, rate_hz).stages.items():
            if unfitted.may_learn(stage) and unfitted.learns_from_noise(stage, len(channels)):
                raise WearlabError(
                    f"{place} ({type(stage).__name__}): {unfitted.LEARNS}.\n{unfitted.INSTEAD}."
                )

    def for_signal(self, channels: tuple[Channel, ...], rate_hz: float) -> "Method":
        """Return a copy whose stages know the channels and the sampling rate that will reach them."""
        stages = {place: clone(stage) for place, stage in self.stages.items()}
        kinds = {channel.kind for channel in channels}
        for place, stage in stages.items():
            if missing := [kind for kind in getattr(stage, "needs_kinds", ()) if kind not in kinds]:
                raise WearlabError(
                    f"{place} ({type(stage).__name__}) needs {' and '.join(missing)} channels, but the "
                    f"data has only {', '.join(sorted(kinds))}.\n"
                    "Choose another method, or check dataset.channels."
                )
            fill_in(stage, rate_hz=rate_hz, channels=channels)
            with blamed_on(place, stage):
                rate_hz = getattr(stage, "output_rate_hz", None) or rate_hz
        return replace(self, stages=stages)


@contextmanager
def blamed_on(place: str, stage: Any) -> Iterator[None]:
    """Name the stage in any error that it raises."""
    try:
        yield
    except WearlabError as error:
        raise WearlabError(f"stage {place}: {error}") from error
    except Exception as error:
        raise WearlabError(
            f"stage {place} ({type(stage).__name__}) failed: {type(error).__name__}: {error}\n"
            f"Check the {place} settings, or set WEARLAB_DEBUG=1 to see the traceback."
        ) from error


def _without_features(stages: Stages) -> Stages:
    """Drop the stages that would turn windows into vectors, for a classifier that takes the windows."""
    keeps_windows = "windows" in getattr(stages.get("features"), "gives", ())
    dropped = ["features.standardize", "classify.standardize", *["features"] * (not keeps_windows)]
    return {place: stage for place, stage in stages.items() if place not in dropped}


def _form_for(stages: Stages, place: str) -> str:
    """Return the form that a stage takes. A classifier that does not say gets whatever the method has."""
    if place == "features":
        return str(getattr(stages[place], "takes", "windows"))
    has_features = any(other.startswith(("features", "select", "classify.")) for other in stages)
    return form_taken(stages[place]) or ("vectors" if has_features else "windows")


def _check_forms(stages: Stages) -> None:
    """Refuse a stage that does not take the form of data that the stage before it gives."""
    giver, gives = "segment", ("windows",)
    for place, stage in stages.items():
        if place.split(".")[0] not in ("features", "select", "classify"):
            continue
        if (takes := _form_for(stages, place)) not in gives:
            raise WearlabError(
                f"{place} ({type(stage).__name__}) takes {takes}, but {giver} gives {gives[-1]}.\n"
                f"Choose features that give {takes}, or another {place} stage: see `wearlab list stages`."
            )
        giver, gives = f"{place} ({type(stage).__name__})", getattr(stage, "gives", ("vectors",))
