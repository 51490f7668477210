"""Name the class of each window."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from sklearn.utils import get_tags

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import BAND, Recording
from wearlab.pipeline.evaluation.spatial import Blocks
from wearlab.pipeline.evaluation.splitters import Cutting, Evaluation, Fold
from wearlab.pipeline.learner import Learner
from wearlab.pipeline.method import Stages
from wearlab.pipeline.metrics.classification import Metrics, classification_metrics
from wearlab.pipeline.metrics.coverage import error_by_coverage
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS, Outcome, Tables, Task
from wearlab.pipeline.tasks.image_classification import make_pixel_cases, with_positions
from wearlab.pipeline.tasks.windows import Cases, case_table, fixed_stages, make_cases, stacked
from wearlab.stages.protocol import UNCLASSIFIED


class Classification(Task[Cases]):
    slot = "classify"
    ranked_by = ("accuracy",)

    @property
    def learns(self) -> bool:
        return any(get_tags(stage).requires_fit for stage in self.method.stages.values())

    @property
    def cutting(self) -> Cutting:
        return Cutting(keeps_whole=lambda stretch: not self.method.stages["segment"].divisible)

    @property
    def preparers(self) -> Stages:
        return fixed_stages(self.method)

    @property
    def is_worth_caching(self) -> bool:
        return "features" in self.preparers

    def set_up(self, recordings: Sequence[Recording]) -> None:
        super().set_up(recordings)
        if "segment" not in self.method.stages:
            raise WearlabError("A classifier needs cases.\nAdd segment=sliding or segment=whole.")
        if self.method.adapt:
            message = (
                "adapt=true: each subject's features were standardised with their own test signal, without "
                "its labels. In use, this needs a like mix of activities from each new person first."
            )
            warnings.warn(message, WearlabWarning, stacklevel=1)
        labels = {label for each in recordings for label in each.labels}
        if len(labels) < 1 + self.learns:
            raise WearlabError(
                f"A classifier needs at least two classes, but the data has {some(list(labels)) or 'none'}.\n"
                "Check the labels, and dataset.labels."
            )
        if UNCLASSIFIED in labels:
            raise WearlabError(
                f"The label '{UNCLASSIFIED}' is kept for cases that a method rejects.\n"
                "Rename that class, or leave it out with dataset.labels."
            )

    def split(self, evaluation: Evaluation, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        if recordings[0].tile and not isinstance(evaluation, Blocks):
            raise WearlabError(
                "An image cannot be split by person or by time: the same ground would be on both sides.\n"
                "Use evaluation=blocks, without tune or test_dataset."
            )
        return super().split(evaluation, recordings, seed)

    def prepare(self, piece: Recording) -> Cases:
        return (make_pixel_cases if piece.channels[0].kind == BAND else make_cases)(piece, self.method)

    def left_out(self, prepared: Mapping[Recording, Cases]) -> list[str]:
        pieces, notes = prepared.values(), []
        if unused := Counter(label for each in pieces for label in each.unused):
            by_label = some([f"{label} {count}" for label, count in unused.most_common()])
            notes.append(f"{unused.total()} labelled stretches gave no window ({by_label})")
        if n_incomplete := sum(each.n_incomplete for each in pieces):
            channels = some(sorted({name for each in pieces for name in each.gappy_channels}))
            recordings = some(sorted({each.recording for each in pieces if each.n_incomplete}), 3)
            notes.append(f"{n_incomplete} windows have missing samples, in {channels} of {recordings}")
        if not _classes(list(pieces)):
            raise _no_windows(
                list(prepared), self.method.stages["segment"], notes[-1] if n_incomplete else ""
            )
        if lost := {label for piece in prepared for label in piece.labels} - _classes(list(pieces)):
            notes.append(f"{len(lost)} classes have no window at all: {some(sorted(lost), 30)}")
        return notes

    def obstacle(self, train: Sequence[Cases], test: Sequence[Cases]) -> str:
        if not test:
            return "nothing to test, as whole recordings need two or more of each class; try evaluation=loso"
        if not _classes(test):
            return "no window to test; a shorter segment.window may help"
        if self.learns and len(_classes(train)) < 2:
            return "fewer than two classes to train on; more data or a shorter segment.window may help"
        return ""

    def fit(self, train: Sequence[Cases]) -> Learner:
        if not self.learns:
            return Learner({}, self.method.stages["classify"])
        inputs = stacked([each.inputs for each in train])
        return Learner.fit(self.method, inputs, case_table(train), self.subjects_apart)

    def run_fold(self, name: str, train: Sequence[Cases], test: Sequence[Cases]) -> Outcome:
        learner = self.fit(train)
        known = _classes(train) or set(getattr(learner.classifier, "classes_", _classes(test)))
        if unseen := _classes(test) - known:
            message = f"Tested but unknown to the classifier, so never right: {some(sorted(unseen))}."
            warnings.warn(message, WearlabWarning, stacklevel=1)
        cases = case_table(test)
        labels, confidences = learner.answers(
            stacked([each.inputs for each in test]), cases["subject"].to_numpy()
        )
        predictions = cases.assign(
            fold=name, prediction=learner.abstained(labels, confidences), confidence=confidences
        )
        outcome = Outcome({"predictions": predictions[PREDICTION_COLUMNS]})
        if chosen := [row for stage in learner.stages.values() for row in getattr(stage, "chosen_", ())]:
            outcome.details["chosen"] = chosen
        if self.method.abstain is not None:
            outcome.details["least_confidence"] = learner.least_confidence
            answers = predictions[["subject", "confidence"]].assign(
                wrong=labels != cases["truth"].to_numpy(str)
            )
            outcome.tables["answers"] = answers[labels != UNCLASSIFIED]
        return outcome

    def score(self, tables: Tables) -> Metrics:
        metrics = classification_metrics(tables["predictions"])
        if self.method.abstain is not None:
            metrics["coverage"] = coverage = metrics["accuracy"] + metrics["wrong"]
            metrics |= {"error_when_answered": metrics["wrong"] / coverage} if coverage else {}
        return metrics

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        tables = dict(outcome.tables)
        if tested[0].tile:
            from wearlab.pipeline.reporting.plots.maps import draw_maps

            tables["predictions"] = with_positions(tables["predictions"], tested)
            draw_maps(tables["predictions"], folder / "map.png", title)
        if (answers := tables.pop("answers", None)) is not None and len(answers):
            from wearlab.pipeline.reporting.plots.curves import draw_curves

            curve = error_by_coverage(answers["confidence"].to_numpy(), answers["wrong"].to_numpy())
            curve["coverage"] *= len(answers) / len(tables["predictions"])
            tables["coverage"] = curve = curve.iloc[::-1][:: 1 + len(curve) // 100][::-1]
            metrics = self.score(tables)
            reached = metrics["coverage"], metrics.get("error_when_answered", 0.0)
            lines = {"as the threshold moves": (curve["coverage"], curve["error"])}
            axes = "coverage: the share of cases answered", "error among the answered"
            draw_curves(lines, folder / "coverage.png", title, axes, chosen=reached)
        return tables


def _classes(pieces: Sequence[Cases]) -> set[str]:
    return {label for each in pieces for label in each.truths}


def _no_windows(pieces: Sequence[Recording], segmenter: object, missing_samples: str) -> WearlabError:
    if missing_samples:
        return WearlabError(
            f"No window is complete: {missing_samples}.\n"
            "Leave those channels out with dataset.channels, or raise clean.fill_gaps.max_gap."
        )
    if not hasattr(segmenter, "window"):
        return WearlabError(
            f"segment ({type(segmenter).__name__}) found nothing of its kind in the labelled stretches.\n"
            "The method may not suit this data: choose another, check the segment settings, or use "
            "segment=sliding."
        )
    longest_s = max((i.end_s - i.start_s for each in pieces for i in each.intervals), default=0)
    return WearlabError(
        f"No window fits: after the split, the longest labelled stretch has "
        f"{longest_s * pieces[0].rate_hz:.0f} samples ({longest_s:.4g} s).\n"
        "Shorten segment.window, or use segment=whole."
    )
