"""Survey a known field many times in fresh noise, and count how often the wrong model is picked."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Recording
from wearlab.datasets.simulated.field import is_field
from wearlab.pipeline.method import blamed_on
from wearlab.pipeline.metrics.classification import Metrics
from wearlab.pipeline.reporting.html.sections import ReportContent, prediction_content
from wearlab.pipeline.reporting.wording import counted, listed
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.base import Outcome, Task
from wearlab.stages.design.regression import Floats, Places
from wearlab.stages.design.t_optimal import CRITERIA

_RUNS_IN_A_BATCH = 2500
_EXACT = 1e-6  # of the field's size: a smaller misfit is rounding
_FEW_ERRORS = 20
_MEANINGS = {
    "gain_db": "How much more noise power the design bears than random sampling, at the target error rate",
    "likelihood_gain_db": "The gain when the likelier model is picked",
    "aic_gain_db": "The gain when Akaike's information criterion picks the model",
    "bic_gain_db": "The gain when Bayes' information criterion picks the model",
}


@dataclass
class SamplingDesign(Task[Recording]):
    slot = "design"
    ranked_by = ("gain_db",)
    question = "known fields in fresh noise, each field counted as a subject"
    data = "a field along a line"
    advice = "Use method=t_optimal, or another dataset."
    why_unsavable = "A design method keeps nothing for new recordings.\nUse `wearlab run` on them."

    @classmethod
    def owns(cls, recording: Recording) -> bool:
        return is_field(recording)

    @property
    def learns(self) -> bool:
        return False

    def set_up(self, recordings: Sequence[Recording]) -> None:
        if not all(is_field(recording) for recording in recordings):
            raise WearlabError(
                "A design chooses where to measure a field, but this data is not a field's positions and "
                "values.\nUse dataset=simulated_field, with all its channels."
            )
        if unused := [place for place in self.method.stages if place != "design"]:
            raise WearlabError(
                f"A design measures the field as it is, so {' and '.join(unused)} would do nothing.\n"
                "Use method=t_optimal with no other stage."
            )
        self.method.stages["design"].check()
        for field in recordings:
            self._truth(field)

    def prepare(self, recording: Recording) -> Recording:
        return recording

    def _truth(self, field: Recording) -> tuple[int, float]:
        """Return the index of the model that fits the field exactly, and the other model's RMS error."""
        positions, values = field.read()
        with blamed_on("design", stage := self.method.stages["design"]):
            misfits = [np.sqrt(np.mean((values - b @ (b.T @ values)) ** 2)) for b in stage.bases(positions)]
        holds = [misfit <= _EXACT * np.abs(values).max() for misfit in misfits]
        if sum(holds) != 1:
            raise WearlabError(
                f"{'Both models fit' if all(holds) else 'Neither model fits'} the field {field.name} "
                "exactly, so there is no right choice to score.\n"
                "Change design.first_model or design.second_model, or choose fields with dataset.subjects."
            )
        return holds.index(True), float(max(misfits))

    def _error_rates(
        self, field: Recording, dpnr_db: float, sampling: str, travel_cost: float = 0.0
    ) -> pd.DataFrame:
        """Return the error rate for each criterion and number of measurements.

        Every call for one field draws the same noise, scaled to `dpnr_db`.
        """
        stage, (positions, values) = self.method.stages["design"], field.read()
        truth, misfit = self._truth(field)
        noise_sd = misfit / 10 ** (dpnr_db / 20)
        noise, draws = np.random.default_rng([self.method.seed, *field.name.encode()]).spawn(2)

        def measure(places: Places) -> Floats:
            return values[places] + noise_sd * noise.standard_normal(len(places))

        wrong, travelled = [], []
        for done in range(0, stage.n_runs, _RUNS_IN_A_BATCH):
            survey = stage.survey(
                positions,
                measure,
                min(_RUNS_IN_A_BATCH, stage.n_runs - done),
                travel_cost=travel_cost,
                at_random=draws if sampling == "random" else None,
            )
            wrong.append(
                [(survey.choices(criterion, noise_sd) != truth).sum(axis=1) for criterion in CRITERIA]
            )
            moves = np.abs(np.diff(positions[survey.places[survey.counts[0] :]], axis=0)).sum(axis=1)
            travelled.append(np.r_[0, 0, moves.cumsum()])
        columns = {
            "subject": field.subject,
            "sampling": sampling,
            "travel_cost": float(travel_cost),
            "dpnr_db": float(dpnr_db),
            "criterion": np.repeat(CRITERIA, len(survey.counts)),
            "n_measurements": np.tile(survey.counts, len(CRITERIA)),
            "distance": np.tile(np.sum(travelled, axis=0) / stage.n_runs, len(CRITERIA)),
            "error_rate": np.sum(wrong, axis=0).ravel() / stage.n_runs,
        }
        return pd.DataFrame(columns)

    def run_fold(self, name: str, train: Sequence[Recording], test: Sequence[Recording]) -> Outcome:
        (field,), stage = test, self.method.stages["design"]
        with blamed_on("design", stage):
            errors = pd.concat(
                self._error_rates(field, level, sampling)
                for sampling in ("sequential", "random")
                for level in sorted(set(stage.dpnr_db))
            )
            paths = pd.concat(
                self._error_rates(field, stage.path_dpnr_db, "sequential", cost)
                for cost in sorted(set(stage.travel_costs))
            )
        errors = errors.drop(columns="travel_cost")
        return Outcome({"gains": self._gains(errors), "errors": errors, "paths": paths})

    def _gains(self, errors: pd.DataFrame) -> pd.DataFrame:
        stage = self.method.stages["design"]
        last = errors[errors["n_measurements"] == stage.n_measurements]
        rows = []
        for (subject, criterion), curves in last.groupby(["subject", "criterion"], sort=False):
            row = {"subject": subject, "criterion": criterion}
            for sampling, curve in curves.groupby("sampling"):
                levels, rates = curve[["dpnr_db", "error_rate"]].to_numpy().T
                row[f"{sampling}_db"] = level_needed(levels, rates, stage.target_error, stage.n_runs)
            rows.append(row)
        gains = pd.DataFrame(rows).assign(gain_db=lambda table: table["random_db"] - table["sequential_db"])
        notes = []
        if missing := list(gains.loc[gains["gain_db"].isna(), "criterion"]):
            notes.append(
                f"No gain for {', '.join(missing)}: an error curve does not cross {stage.target_error:g}. "
                "Widen design.dpnr_db, or change design.target_error."
            )
        if stage.n_runs * stage.target_error < _FEW_ERRORS:
            notes.append(
                f"The gain rests on under {_FEW_ERRORS} errors, so it is rough. Raise design.n_runs."
            )
        for note in notes:
            warnings.warn(note, WearlabWarning, stacklevel=1)
        return gains

    def score(self, tables: Tables) -> Metrics:
        gains = tables["gains"]
        parts = {"gain_db": gains} | {
            f"{criterion}_gain_db": gains[gains["criterion"] == criterion] for criterion in CRITERIA
        }
        return {
            name: float(rows["gain_db"].mean())
            for name, rows in parts.items()
            if rows["gain_db"].notna().all()
        }

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        from wearlab.pipeline.reporting.plots.error_rates import draw_error_rates

        target = self.method.stages["design"].target_error
        draw_error_rates(outcome.tables["errors"], outcome.tables["paths"], target, folder, title)
        return outcome.tables

    def report(self, result: Result) -> ReportContent:
        cautions = [
            "The fields are simulated: one of the two models is exactly right, and the noise is known.",
            "The gain depends on the fields, the number of measurements and the target error rate.",
        ]
        stage = self.method.stages["design"]
        scoring = (
            f"The design was compared with random sampling in {stage.n_runs:,} simulated runs at each of "
            f"{counted(len(set(stage.dpnr_db)), 'noise level')}, from {min(stage.dpnr_db):g} to "
            f"{max(stage.dpnr_db):g} dB (difference power to noise ratio). The gain was read at an error "
            f"rate of {stage.target_error:g}, and averaged over the fields and criteria."
        )
        content = prediction_content(result, "run", _MEANINGS, subject_noun="field")
        return replace(content, cautions=cautions, scoring=[scoring], subjects_are_a_sample=False)

    def describe_data(self, recordings: Sequence[Recording], are_people: bool) -> str:
        names, sizes = (
            [field.subject for field in recordings],
            sorted({field.n_samples for field in recordings}),
        )
        return (
            f"{counted(len(names), 'known field')} along a line ({listed(names)}), with "
            f"{listed(sizes, last='or')} places to measure in Gaussian noise."
        )


def level_needed(levels_db: Floats, error_rates: Floats, target: float, n_runs: int) -> float:
    """Return the level in dB at which the error rate last falls to `target`, or NaN if that is out of range.

    The rates are interpolated on a logarithmic axis.
    """
    rates = np.maximum(error_rates, 0.5 / n_runs)  # no error seen is not a rate of zero
    above = np.flatnonzero(rates > target)
    if not len(above) or above[-1] == len(rates) - 1:
        return np.nan
    pair = [above[-1] + 1, above[-1]]
    return float(np.interp(np.log(target), np.log(rates[pair]), levels_db[pair]))
