"""The result of a run, and its files."""

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.naming import method_name
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import Settings
from wearlab.pipeline.metrics.classification import Metrics, confusion
from wearlab.pipeline.results.io import csv_text, read_csv, write_text
from wearlab.pipeline.results.own_files import stored_settings
from wearlab.pipeline.results.shown import Shown

FORMAT = 1
Tables = dict[str, pd.DataFrame]
_NOT_STORED_AS_IS = ("tables", "output_dir", "drawn")


@dataclass(kw_only=True, repr=False)
class Result(Shown):
    """The scores, predictions and provenance of a run, as `wearlab.pipeline.run` returns them.

    The attributes from `dataset` to `seconds` are also keys of the run's `result.json`.

    Attributes
    ----------
    dataset, method, evaluation : str
        The names of the presets. `evaluation` is "test on NAME" with a `test_dataset`, and otherwise "none"
        if nothing is trained.
    renamed : str
        What ran in place of the stages of `method`, such as "residuals + forest". Empty if its own ran.
    description : str
        What was done, as a paragraph for a paper's methods section. Empty in results stored without it.
    experiment : str or None
        The name of the experiment preset, if one was used.
    simulated : bool
        Whether any of the data is simulated.
    question : str
        Whom the score speaks for, such as "a new person" or "the same person, later".
    metrics : dict of str to float
        The metrics, computed from the pooled predictions of all folds.
    ranked_by : str or None
        The name of the metric that is the run's score, if it has one.
    interval : list of float, or None
        The 95% confidence interval of the score, `[low, high]`, for other people like those tested. None
        for one subject, for subjects that are not people, and in results that were stored without it.
    subjects_are_people : bool
        False for fields and images, and where it is unknown or doubtful whose the recordings are.
    folds : list of dict
        Each fold's `name`, `train_subjects`, `test_subjects` and `metrics`, and what it chose or learned.
    subjects : dict of str to dict
        Each tested subject's metrics.
    warnings, left_out : list of str
        What the run warned of, and the data and folds that it could not use.
    citations : list of str
        The sources to cite for the data and the method.
    terms : str
        The data's terms of use.
    published : str or None
        What the paper reports on its own data. It is context, and never this run's result.
    overrides : list of str
        The arguments that would repeat the run.
    call : str
        The Python that would, for a run that was given an estimator or a DataFrame. Otherwise empty.
    seed : int
        The random seed.
    fingerprint : str
        A hash that identifies the data.
    versions : dict of str to str
        The versions of Python, wearlab and its main libraries, and hashes of the source ("code") and of
        any candidates for tuning ("tune").
    started : str
        When the run began, in ISO 8601.
    seconds : float
        How long the run took.
    tables : dict of str to DataFrame
        The run's tables, each of which is also the CSV file of that name.
    output_dir : Path or None
        The run's folder, or None if it was not written: see `file_names` and `read_file`.
    score : float or None
        The value of the metric `ranked_by`.
    predictions, events : DataFrame
        The tables of these names, for a method that gives them.
    method_name : str
        The name of what ran: `renamed`, or else `method`.
    title : str
        The method, dataset and evaluation in one line.
    """

    # A new field needs a default, for the results that were stored without it.

    dataset: str
    method: str
    evaluation: str
    renamed: str = ""
    description: str = ""
    experiment: str | None
    simulated: bool
    question: str
    metrics: Metrics
    ranked_by: str | None
    interval: list[float] | None = None
    subjects_are_people: bool = True
    folds: list[dict[str, Any]]
    subjects: dict[str, Metrics]
    warnings: list[str]
    left_out: list[str]
    citations: list[str]
    terms: str
    published: str | None
    overrides: list[str]
    call: str = ""
    seed: int
    fingerprint: str
    versions: dict[str, str]
    started: str
    seconds: float
    tables: Tables
    output_dir: Path
    drawn: dict[str, Any] = field(default_factory=dict, compare=False)
    """The matplotlib figures of a run in this process, for `plot`."""

    _view_module = "result"

    @property
    def predictions(self) -> pd.DataFrame:
        return self.tables["predictions"]

    @property
    def events(self) -> pd.DataFrame:
        return self.tables["events"]

    @property
    def method_name(self) -> str:
        return self.renamed or self.method

    @property
    def title(self) -> str:
        return title_of(self.method_name, self.dataset, self.evaluation, self.simulated)

    @property
    def score(self) -> float | None:
        return self.metrics[self.ranked_by] if self.ranked_by else None

    def file_names(self) -> list[str]:
        """List the run's files, such as `report.html` and its figures, whether or not they were written."""
        return sorted(path.name for path in self.output_dir.iterdir() if path.is_file())

    def read_file(self, name: str) -> bytes:
        """Return the content of one of the run's files."""
        return (self.output_dir / name).read_bytes()

    @classmethod
    def read(cls, folder: Path) -> "Result":
        """Read the finished run in `folder`, with its tables."""
        path = folder / "result.json"
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > FORMAT:
                raise WearlabError(
                    f"{path} has format {stored['format']}, and this wearlab reads up to {FORMAT}.\n"
                    "Upgrade wearlab."
                )
            tables = {name: read_csv(folder / f"{name}.csv") for name in stored["tables"]}
            known = {name: stored[name] for name in cls._stored_fields() if name in stored}
            if "renamed" not in known and (settings := stored_settings(folder)):
                with suppress(AttributeError, KeyError, TypeError):  # config.yaml was edited
                    known["renamed"] = renamed_method(settings, known["overrides"])
            return cls(**known, tables=tables, output_dir=folder)
        except WearlabError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise WearlabError(
                f"{path} is not a whole result ({type(error).__name__}: {error}).\n"
                "It may have been cut off, or a file beside it removed. Repeat the run."
            ) from error

    @classmethod
    def _stored_fields(cls) -> list[str]:
        return [item.name for item in fields(cls) if item.name not in _NOT_STORED_AS_IS]

    def write(self) -> None:
        """Write the tables, and then `result.json`, so that a folder that has it is complete."""
        for name, table in self.tables.items():
            write_text(self.output_dir / f"{name}.csv", csv_text(table))
        if "predictions" in self.tables:
            counts = confusion(self.predictions).reset_index(allow_duplicates=True)
            write_text(self.output_dir / "confusion.csv", csv_text(counts))
        stored = {"format": FORMAT} | {name: getattr(self, name) for name in self._stored_fields()}
        stored["tables"] = list(self.tables)
        stored["files"] = sorted(path.name for path in self.output_dir.iterdir())
        text = json.dumps(stored, indent=2, ensure_ascii=False, allow_nan=False)
        write_text(self.output_dir / "result.json", hide_passwords(text) + "\n")


def renamed_method(settings: Settings, overrides: Sequence[str]) -> str:
    """Return the value of `Result.renamed` for a run of these settings."""
    name = method_name(settings, overrides)
    return "" if name == settings["names"]["method"] else name


def title_of(method: str, dataset: str, evaluation: str, simulated: bool) -> str:
    data = f"{dataset} (a simulation)" if simulated else dataset
    return f"{method} on {data}" + ("" if evaluation == "none" else f", {evaluation}")


@cache
def installed_versions() -> dict[str, str]:
    packages = ("wearlab", "numpy", "scipy", "scikit-learn", "pandas", "pyarrow", "hydra-core")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
