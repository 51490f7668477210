"""A loaded dataset, as `wearlab.load` and `wearlab.from_frame` return it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, overload

from numpy.typing import NDArray

from wearlab._sources import dataset_keywords
from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Channel, Recording
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.keywords import (
    Keywords,
    compose_keywords,
    config_dirs_of,
    dotted,
    refuse_unknown,
)
from wearlab.pipeline.config.python_calls import python_call, warn_in_python
from wearlab.pipeline.config.settings import check_run_settings
from wearlab.pipeline.folds import subjects_of
from wearlab.pipeline.results.shown import Shown
from wearlab.pipeline.runner import Runner

_OF_THE_RUNNER = ("jobs", "cache")
_NOT_PEOPLE = (
    "The data does not say whose it is, so groups holds the names of its recordings. A split by them may "
    "have one person on both sides."
)


class Data(Shown, Sequence[Recording]):
    """A dataset's recordings, which all have the same channels and rate. It is a sequence of them.

    Attributes
    ----------
    name : str
        The dataset's name in results.
    recordings : tuple of Recording
        Each is a continuous segment of one subject's signal.
    subjects, labels : list of str
        The subjects in their order, and the classes sorted.
    channels : tuple of Channel
        The channels, in the order of the rows of each recording and window.
    rate_hz : float
        The sampling rate, in Hz.
    subjects_are_people : bool
        False if it is unknown or doubtful that different subjects are different people.
    warnings, left_out : list of str
        What looks wrong in the data, and what of it could not be used.
    dataset : Dataset
        What read the recordings. It has their `citation` and `terms`, and says if they are `simulated`.
    """

    _view_module = "data"

    def __init__(self, source: Any, settings: Mapping[str, Any]) -> None:
        own = dict(settings)
        self._config_dirs: list[Path] = config_dirs_of(own.pop("config_dir", None))
        self._of_runner = {name: own.pop(name) for name in _OF_THE_RUNNER if name in own}
        self._config_dirs += source._config_dirs if isinstance(source, Data) else []
        self._keywords: Keywords = keywords_of(source, self._config_dirs)
        self._keywords |= self._checked(own)
        composed, _ = compose_keywords(self._keywords | self._of_runner, self._config_dirs)
        check_run_settings(composed)
        runner = Runner.from_settings(composed)
        self.name: str = composed["names"]["dataset"]
        self.dataset: Dataset = build_section(composed["dataset"], "dataset")
        self.recordings = tuple(runner.load(self.dataset))
        self.subjects_are_people = runner.subjects_are_people
        self.warnings, self.left_out = runner.warnings, runner.left_out

    def _checked(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return the dataset's settings by their dotted names, and refuse any that it does not have."""
        if isinstance(dataset := self._keywords["dataset"], str) and settings:
            dataset = build_section(
                compose_keywords(self._keywords, self._config_dirs)[0]["dataset"], "dataset"
            )
        known = [own.name for own in fields(dataset) if own.repr] if is_dataclass(dataset) else list(settings)
        for name in settings:
            refuse_unknown(name.split("__")[0], [*known, *_OF_THE_RUNNER, "config_dir"])
        found = dotted({"dataset": settings})
        if isinstance(root := found.get("dataset.root"), str | Path) and str(root).strip():
            found["dataset.root"] = Path(root).expanduser().absolute()  # it is read again, from anywhere
        return found

    @property
    def subjects(self) -> list[str]:
        return subjects_of(self.recordings)

    @property
    def labels(self) -> list[str]:
        return sorted({label for recording in self.recordings for label in recording.labels})

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.recordings[0].channels

    @property
    def rate_hz(self) -> float:
        return self.recordings[0].rate_hz

    @overload
    def __getitem__(self, index: int) -> Recording: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Recording]: ...

    def __getitem__(self, index: int | slice) -> Recording | Sequence[Recording]:
        if isinstance(index, str):
            raise WearlabError(
                "Data is a sequence of recordings, so its index is a number.\n"
                f"To narrow it, load it again, as in wearlab.load(data, subjects=[{index!r}])."
            )
        return self.recordings[index]

    def __len__(self) -> int:
        return len(self.recordings)

    @python_call
    def windows(
        self,
        window: str | int | timedelta = "3s",
        hop: str | int | timedelta | None = None,
        *,
        features: Any = None,
        **settings: Any,
    ) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Cut the labelled windows that `evaluate` would, for scikit-learn's own tools.

        Windows overlap, so split them by `groups`, as `GroupKFold` does, and never at random.

        Parameters
        ----------
        window : str or int, default="3s"
            The length of a window, as a time or as a number of samples.
        hop : str or int, optional
            The step from one window's start to the next. By default, half a window.
        features : str, transformer or function, optional
            Features that learn nothing, such as "statistics_spectrum", in place of the samples.
        **settings : Any
            Other settings of the cleaning and the windows, as in `evaluate`: `clean="lowpass"`.

        Returns
        -------
        X : ndarray of shape (n_windows, n_channels, n_samples), or (n_windows, n_features)
            The windows. What gave none, such as a short interval, comes as a `WearlabWarning`.
        y : ndarray of shape (n_windows,)
            The label of each window.
        groups : ndarray of shape (n_windows,)
            The subject of each window or, if the subjects are unknown, its recording.
        """
        from wearlab._jobs import prepared_windows

        lengths = {"window": window} | ({} if hop is None else {"hop": hop})
        inputs, table, notes = prepared_windows(self, lengths | settings, features)
        is_unknown = self.subjects == [UNKNOWN_SUBJECT]
        warn_in_python([*notes, *[_NOT_PEOPLE] * is_unknown])
        groups = table["recording" if is_unknown else "subject"]
        return inputs, table["truth"].to_numpy(str), groups.to_numpy(str)


def keywords_of(data: Any, config_dirs: Sequence[Path]) -> Keywords:
    """Return the `dataset` settings of loaded data, or of anything that can be loaded."""
    return dict(data._keywords) if isinstance(data, Data) else dataset_keywords(data, config_dirs)
