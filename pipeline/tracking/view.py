"""Make MLflow's table open on the runs' scores, best first: an experiment's tag holds the view."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any

from wearlab.pipeline.config.settings import affects_result
from wearlab.pipeline.metrics.counts import BY_TIME
from wearlab.pipeline.metrics.events import FALSE_ALARMS
from wearlab.pipeline.results.scores import direction

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_VIEW_TAG = "mlflow.sharedViewState."
_CHECKSUM = "wearlabChecksum"
_LATEST_RUNS = 100
_MOST_SETTINGS = 5
# The date cannot be hidden, so it is cut to the status mark: the scores need the room.
_PINNED_PX = {"attributes.`Run Name`": 190, "runDateAndNestInfo": 40}
# Releases that did not log `ranked_by` ranked by the first of these that a run has.
_OLDER_DETECTORS = "event_accuracy", "balanced_accuracy", "sensitivity", FALSE_ALARMS
_OLDER_OTHERS = "accuracy", "gain_db"


@dataclass(frozen=True)
class View:
    """An experiment's runs in the order of `metric`, under the share key `key`."""

    experiment_id: str
    experiment: str
    metric: str = ""
    key: str = ""

    def __str__(self) -> str:
        return f"experiment {self.experiment}" + f", by {self.metric}" * bool(self.metric)

    @property
    def page(self) -> str:
        """The view's address on a server. An `orderByKey` in it would make MLflow ignore the view."""
        shared = f"&viewStateShareKey={self.key}" if self.key else ""
        return f"#/experiments/{self.experiment_id}/runs?workflowType=machine_learning{shared}"


def update_all_views(client: "MlflowClient") -> list[View]:
    """Update the views of each experiment that has runs, and return them, the latest run's first."""
    latest_ms = {
        experiment.experiment_id: run.info.start_time or 0
        for experiment in client.search_experiments()
        for run in client.search_runs([experiment.experiment_id], max_results=1)
    }
    views = [
        view
        for own in sorted(latest_ms, key=lambda own: -latest_ms[own])
        for view in update_views(client, own)
    ]
    return sorted(views, key=lambda view: not view.metric)


def update_views(client: "MlflowClient", experiment_id: str) -> list[View]:
    """Write a view for each metric that ranks some of the latest runs, since a table has only one order."""
    experiment = client.get_experiment(experiment_id)
    by_metric: dict[str, list[Run]] = defaultdict(list)
    for run in client.search_runs(
        [experiment_id], "attributes.status = 'FINISHED'", max_results=_LATEST_RUNS
    ):
        if metric := _own_metric(run):
            by_metric[metric].append(run)
    views: list[View] = []
    for metric, runs in by_metric.items():
        order = BY_TIME if metric == "accuracy" and _windows_differ(runs) else metric
        others = [run for own in by_metric.values() if own is not runs for run in own]
        has_jobs = any("job" in run.data.tags for run in (*runs, *others))
        state = _state([order, metric, *by_metric], _shown_settings(runs, others), has_jobs)
        key = _own_key(f"scores-{metric}" if views else "scores", experiment.tags)
        if experiment.tags.get(_VIEW_TAG + key) != (text := _with_checksum(state)):
            client.set_experiment_tag(experiment_id, _VIEW_TAG + key, text)
        views.append(View(experiment_id, experiment.name, order, key))
    return views or [View(experiment_id, experiment.name)]


def _own_metric(run: "Run") -> str | None:
    tags = run.data.tags
    older = _OLDER_DETECTORS if "detect._target_" in run.data.params else _OLDER_OTHERS
    names = [tags["ranked_by"]] if "ranked_by" in tags else older if "fingerprint" in tags else ()
    return next((name for name in names if name in run.data.metrics), None)


def _windows_differ(runs: Sequence["Run"]) -> bool:
    """Tell whether runs on the same data cut it differently. A long window can skip the hard parts."""
    return all(BY_TIME in run.data.metrics for run in runs) and _varies_within(
        runs,
        lambda run: run.data.tags.get("fingerprint"),
        lambda run: frozenset(item for item in run.data.params.items() if item[0].startswith("segment.")),
    )


def _shown_settings(runs: Sequence["Run"], others: Sequence["Run"]) -> list[str]:
    """Return the method, the dataset and the typed settings that vary, with those that were swept first."""
    everything = [*runs, *others]
    typed = dict.fromkeys(name for run in everything for name in _typed(run))
    jobs = [run for run in everything if "sweep" in run.data.tags]

    def varies(name: str, among: Sequence["Run"], tag: str = "") -> bool:
        return _varies_within(
            among, lambda run: run.data.tags.get(tag), lambda run: run.data.params.get(name)
        )

    names = [name for name in (*typed, "evaluation") if name not in ("method", "dataset")]
    swept = dict.fromkeys(name for name in names if varies(name, jobs, "sweep"))
    changed = [name for name in dict.fromkeys(names) if name not in swept and varies(name, everything)]
    return ["method", "dataset", *swept, *changed[: max(_MOST_SETTINGS - len(swept), 0)]]


def _typed(run: "Run") -> Iterable[str]:
    """Yield the parameters that the run's command set. An older run logs only the class of a chosen stage."""
    for name in filter(
        affects_result, re.findall(r"(?:^| )[+~]*([\w.]+)=", run.data.tags.get("overrides", ""))
    ):
        yield from [own for own in (name, f"{name}._target_") if own in run.data.params][:1]


def _varies_within(
    runs: Sequence["Run"], group: Callable[["Run"], Hashable], value: Callable[["Run"], Hashable]
) -> bool:
    return len({(group(run), value(run)) for run in runs}) > len(set(map(group, runs)))


def _state(scores: Sequence[str], settings: Sequence[str], has_jobs: bool) -> dict[str, Any]:
    """Return MLflow's view of these columns, in the order of the first score."""
    widths_px = {f"metrics.`{name}`": min(_width_px(name), 110) for name in scores}
    widths_px |= {f"params.`{name}`": max(_width_px(name), 110 * (name == "method")) for name in settings}
    widths_px |= {"tags.`job`": _width_px("job")} if has_jobs else {}
    return {
        "selectedColumns": list(widths_px),
        "orderByKey": next(iter(widths_px)),
        "orderByAsc": direction(scores[0]) < 0,
        "columnOrder": [*_PINNED_PX, *widths_px, "duration"],  # without it, MLflow ignores the widths
        "columnWidths": _PINNED_PX | widths_px,
    }


def _width_px(heading: str) -> int:
    return max(60, 25 + 7 * len(heading))


def _own_key(wanted: str, tags: dict[str, str]) -> str:
    """Return `wanted`, or the next key after it under which the user has saved or changed no view."""
    keys = (f"{wanted}-{number}" if number > 1 else wanted for number in count(1))
    return next(key for key in keys if _VIEW_TAG + key not in tags or _is_untouched(tags[_VIEW_TAG + key]))


def _is_untouched(text: str) -> bool:
    try:
        return text == _with_checksum(
            {key: value for key, value in json.loads(text).items() if key != _CHECKSUM}
        )
    except (ValueError, AttributeError):
        return False


def _with_checksum(state: dict[str, Any]) -> str:
    return json.dumps(state | {_CHECKSUM: hashlib.sha256(json.dumps(state).encode()).hexdigest()[:16]})
