"""Cluster each subject's cycles without their labels, and only then match the clusters to labels."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Channel, Recording
from wearlab.pipeline.folds import Cutting
from wearlab.pipeline.method import blamed_on
from wearlab.pipeline.metrics.classification import MEANINGS, Metrics, classification_metrics
from wearlab.pipeline.reporting.colours import run_colours
from wearlab.pipeline.reporting.html.sections import ReportContent, prediction_content
from wearlab.pipeline.reporting.wording import listed
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS, Outcome, Task, plot_confusion
from wearlab.pipeline.tasks.windows import WindowSet, inputs_of, make_windows, window_table
from wearlab.stages.cluster.clusterer import Cycles, rectified, stretched, whole_number
from wearlab.stages.protocol import UNCLASSIFIED, Labels
from wearlab.stages.segment.segmenter import NO_LABEL

_POINTS_IN_A_WAVE = 100


@dataclass
class Clustering(Task[WindowSet]):
    channels: tuple[Channel, ...] = ()

    slot = "cluster"
    ranked_by = ("accuracy",)
    why_unsavable = "A cluster method keeps nothing for new recordings.\nUse `wearlab run` on them."

    @property
    def learns(self) -> bool:
        return False

    @property
    def _given_clusters(self) -> int | None:
        return getattr(self.method.stages["cluster"], "n_clusters", None)

    def set_up(self, recordings: Sequence[Recording]) -> None:
        super().set_up(recordings)
        self.channels = recordings[0].channels
        if "segment" not in self.method.stages:
            raise WearlabError("Clustering needs cycles.\nAdd segment=waves or segment=cycles.")
        if unused := [slot for slot in ("features", "select") if slot in self.method.stages]:
            raise WearlabError(f"A clusterer extracts its own features.\nLeave out {' and '.join(unused)}.")
        labels = {label for recording in recordings for label in recording.labels}
        if self._given_clusters is not None:
            whole_number(self._given_clusters, 2, "cluster.n_clusters")
        elif len(labels) < 2:
            raise WearlabError(
                f"The data has {'one label' if labels else 'no labels'}, so the number of clusters is "
                "unknown.\nGive it, as in cluster.n_clusters=3."
            )
        if labels:
            message = (
                "Each subject's cycles were clustered without labels; the clusters were then matched one to "
                "one to the labels in the way that scores best. This is not a classifier's accuracy."
            )
            if self._given_clusters is None:
                message += " The number of clusters is the number of labels that the subject's cycles have."
            warnings.warn(message, WearlabWarning, stacklevel=1)

    @property
    def cutting(self) -> Cutting:
        return Cutting(keeps_whole=lambda interval: True)

    def prepare(self, recording: Recording) -> WindowSet:
        return make_windows(recording, self.method, by_label=False)

    def left_out(self, prepared: Mapping[Recording, WindowSet]) -> list[str]:
        cycle_sets, notes = prepared.values(), []
        if empty := [cycles.recording for cycles in cycle_sets if not len(cycles)]:
            notes.append(f"{len(empty)} recordings gave no cycle: {some(empty, 3)}")
        lost = (set(recording.labels) - set(cycles.truths) for recording, cycles in prepared.items())
        if unused := sorted(set().union(*lost)):
            notes.append(f"labels with no cycle in some of their recordings: {some(unused, 30)}")
        if n_incomplete := sum(cycles.n_incomplete for cycles in cycle_sets):
            channels = some(sorted({name for cycles in cycle_sets for name in cycles.gappy_channels}))
            notes.append(f"{n_incomplete} cycles have missing samples, in {channels}")
        n_unlabelled = sum(int((cycles.truths == NO_LABEL).sum()) for cycles in cycle_sets)
        if n_unlabelled and any(recording.intervals for recording in prepared):
            notes.append(f"{n_unlabelled} cycles have no label, so they are clustered but not scored")
        covered_s = sum(_covered_s(cycles) for cycles in cycle_sets)
        if (outside := 1 - covered_s / sum(recording.duration_s for recording in prepared)) >= 0.001:
            notes.append(f"{outside:.1%} of the signal lies in no cycle")
        return notes

    def _n_clusters(self, cycle_sets: Sequence[WindowSet]) -> int:
        labels = {label for cycles in cycle_sets for label in cycles.truths}
        return self._given_clusters or len(labels - {NO_LABEL})

    def obstacle(self, train: Sequence[WindowSet], test: Sequence[WindowSet]) -> str:
        n_cycles = sum(len(cycles) for cycles in test)
        if n_cycles <= max(self._n_clusters(test), 2):
            return f"{n_cycles} cycles, too few to cluster; check the segment settings"
        if self._n_clusters(test) < 2:
            return "cycles of fewer than two labels; set cluster.n_clusters"
        return ""

    def run_fold(self, name: str, train: Sequence[WindowSet], test: Sequence[WindowSet]) -> Outcome:
        cycles, n_clusters = inputs_of(test), self._n_clusters(test)
        with blamed_on("cluster", self.method.stages["cluster"]):
            clusterer = clone(self.method.stages["cluster"]).set_params(n_clusters=n_clusters)
            clusters = pd.factorize(clusterer.fit_predict(cycles))[0] + 1  # numbered as they appear
        table = window_table(test).drop(columns="placement")
        table = table.assign(cluster=clusters, confidence=getattr(clusterer, "confidences_", np.nan))
        scored = table[table["truth"] != NO_LABEL]
        names = _match_labels(scored)
        predicted = [names.get(cluster, UNCLASSIFIED) for cluster in scored["cluster"]]
        waves = self._mean_waves(cycles, clusters, names)
        waves.insert(0, "subject", test[0].subject)
        tables = {
            "predictions": scored.assign(fold=name, prediction=predicted)[PREDICTION_COLUMNS],
            "clusters": table,
            "mean_waves": waves,
        }
        return Outcome(tables, {"n_clusters": n_clusters})

    def _mean_waves(self, cycles: Cycles, clusters: Labels, names: Mapping[int, str]) -> pd.DataFrame:
        waves, parts = stretched(rectified(cycles, self.channels), _POINTS_IN_A_WAVE), []
        for cluster in np.unique(clusters):
            members = waves[clusters == cluster]
            columns = {
                "cluster": cluster,
                "label": names.get(cluster, NO_LABEL),
                "n_cycles": len(members),
                "channel": np.repeat([channel.name for channel in self.channels], _POINTS_IN_A_WAVE),
                "phase": np.tile(np.arange(_POINTS_IN_A_WAVE) / _POINTS_IN_A_WAVE, waves.shape[1]),
                "mean": members.mean(axis=0).ravel(),
                "std": members.std(axis=0).ravel(),
            }
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    def score(self, tables: Tables) -> Metrics:
        if tables["predictions"].empty:
            return {}
        scored = tables["clusters"][tables["clusters"]["truth"] != NO_LABEL]
        agreements = [
            adjusted_rand_score(rows["truth"], rows["cluster"]) for _, rows in scored.groupby("subject")
        ]
        return {**classification_metrics(tables["predictions"]), "adjusted_rand": float(np.mean(agreements))}

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        from wearlab.pipeline.reporting.plots.mean_waves import draw_mean_waves

        draw_mean_waves(
            outcome.tables["mean_waves"], folder / "mean_waves.png", title, run_colours(outcome.tables)
        )
        if len(predictions := outcome.tables["predictions"]):
            plot_confusion(predictions, folder, title)
        return {name: table for name, table in outcome.tables.items() if not table.empty}

    def report(self, result: Result) -> ReportContent:
        meanings = MEANINGS | {"adjusted_rand": "Agreement of clusters with labels: 0 by chance, 1 at best"}
        content = prediction_content(result, "cycle", meanings)
        counts = sorted({fold["n_clusters"] for fold in result.folds})
        why = ", as many as it had labels" * (self._given_clusters is None)
        matched = ", which were then matched one to one to the labels so that the most cycles were right"
        content.scoring.insert(
            0, f"A subject had {listed(counts, last='or')} clusters{why}{matched * bool(result.ranked_by)}."
        )
        content.cautions.append(
            "Clusters were named after the true labels, so even random clusters can score above chance."
        )
        return content


def _covered_s(cycles: WindowSet) -> float:
    starts, ends = cycles.times_s.T
    return float((np.minimum(ends, np.r_[starts[1:], np.inf][: len(ends)]) - starts).sum())


def _match_labels(scored: pd.DataFrame) -> dict[int, str]:
    """Match clusters to labels one to one, so that the most cycles get their true label."""
    counts = pd.crosstab(scored["cluster"], scored["truth"])
    rows, columns = linear_sum_assignment(counts.to_numpy(), maximize=True)
    return dict(zip(counts.index[rows], counts.columns[columns], strict=True))
