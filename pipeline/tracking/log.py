"""Log a run to MLflow once it has ended, from its folder. A failure here never costs a result."""

import csv
import hashlib
import json
import math
import re
import tempfile
import time
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab.datasets.full_disk import full_disk
from wearlab.pipeline.config.naming import method_name
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.results.own_files import is_plain_file, result_files
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow
from wearlab.pipeline.tracking.identity import chosen_presets, dataset_inputs, run_name, typed_words
from wearlab.pipeline.tracking.view import update_views

if TYPE_CHECKING:
    import pandas as pd
    from mlflow import MlflowClient
    from mlflow.entities import DatasetInput

_MAY_QUOTE_SETTINGS = {".yaml", ".json", ".txt", ".log", ".html"}
_MAX_NAME_LENGTH = 240  # MLflow takes 250; the rest is room for a number
_MAX_VALUE_LENGTH = 5000
_RETRY_AFTER_S = 60
ANOTHER_STORE = "set tracking.uri to a .db file on another disk"

# A silent server is not asked again at once, or each job of a sweep would wait for it.
_silent_since: dict[TrackingStore, float] = {}


@dataclass(frozen=True)
class Tracked:
    """Where a run was logged (with no password), and a message for the user if logging failed."""

    uri: str
    run_id: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class _Entry:
    """What MLflow is told about one run. A metric is (name, value, step)."""

    status: str
    name: str
    start_s: float
    end_s: float
    params: dict[str, str]
    tags: dict[str, str]
    files: set[str]
    metrics: list[tuple[str, float, int]] = field(default_factory=list)
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    inputs: list["DatasetInput"] = field(default_factory=list)


def log_run(
    folder: Path, *, uri: str | None, experiment: str, sweep: str | None = None, swept: Sequence[str] = ()
) -> Tracked:
    """Log the finished run in `folder`. Never raises and prints nothing: see `Tracked.problem`.

    `swept` names the settings that vary in its sweep.
    """
    return _log(partial(_read_finished, swept=swept), folder, uri, experiment, sweep)


def log_failure(
    folder: Path,
    *,
    uri: str | None,
    experiment: str,
    sweep: str | None = None,
    swept: Sequence[str] = (),
    overrides: Sequence[str] = (),
) -> Tracked:
    """Log the run in `folder` as failed, with its `error.txt`. Never raises and prints nothing."""
    return _log(partial(_read_failed, swept=swept, overrides=overrides), folder, uri, experiment, sweep)


def _log(
    read: Callable[[Path], _Entry],
    folder: Path,
    uri: str | None,
    experiment: str,
    sweep: str | None,
) -> Tracked:
    shown, run_id = hide_passwords(str(uri)), None
    try:
        store = TrackingStore.at(uri)
        shown = str(store)
        with quiet_mlflow():
            entry = read(folder)
            client, experiment_id = _open(store, str(experiment))
            tags = _acceptable(
                {**entry.tags, **({"sweep": sweep, "job": f"#{folder.name}"} if sweep else {})}
            )
            if logged := _logged_before(client, experiment_id, tags.get("token")):
                return Tracked(shown, logged)
            name = (_storable(entry.name)[:200] or "run") + f" #{folder.name[:40]}" * bool(sweep)
            run_id = client.create_run(experiment_id, int(entry.start_s * 1000), tags, name).info.run_id
            status = "KILLED"  # unless all of it arrives: a run must not look whole, or still running
            try:
                _send_values(client, run_id, entry)
                _send_files(client, run_id, folder, entry.files)
                status = entry.status
            finally:
                client.set_terminated(run_id, status, int(entry.end_s * 1000))
            with suppress(
                Exception
            ):  # the run is logged, and a server may let only its owner tag an experiment
                update_views(client, experiment_id)
    except Exception as error:
        problem = (
            f"Could not log {'all of ' if run_id else ''}this run to MLflow at {shown}: "
            f"{failure_reason(error)}.\n"
            f"Its files are in {folder}. Check tracking.uri or MLFLOW_TRACKING_URI, or set tracking=none."
        )
        if explained := full_disk(error, f"MLflow's store at {shown}", ANOTHER_STORE):
            problem = f"{explained}\nThe run is not in MLflow, but its files are in {folder}."
        return Tracked(shown, run_id, problem)
    return Tracked(shown, run_id)


def _logged_before(client: "MlflowClient", experiment_id: str, token: str | None) -> str | None:
    """Return the id of the MLflow run that has this result already. Delete one that was only half logged."""
    for run in client.search_runs([experiment_id], f"tags.token = '{token}'") if token else ():
        if run.info.status == "FINISHED":
            return run.info.run_id
        client.delete_run(run.info.run_id)
    return None


def _open(store: TrackingStore, experiment: str) -> tuple["MlflowClient", str]:
    if time.monotonic() - _silent_since.get(store, -math.inf) < _RETRY_AFTER_S:
        raise TimeoutError
    try:
        return store.open(experiment)
    except Exception as error:
        if _timed_out(error):
            _silent_since[store] = time.monotonic()
        raise


def _timed_out(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or "timed out" in str(error)


def failure_reason(error: Exception) -> str:
    if _timed_out(error):
        return "it did not answer in time"
    if "NewConnectionError" in str(error) or "NameResolutionError" in str(error):
        return "the server cannot be reached"
    return hide_passwords(str(error).strip() or type(error).__name__).splitlines()[0][:300].rstrip(".")


def _read_finished(folder: Path, swept: Sequence[str]) -> _Entry:
    import pandas as pd

    config = _read_config(folder)
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    overrides, folds = result.get("overrides", []), result.get("folds", [])
    start_s = datetime.fromisoformat(result["started"]).timestamp()

    metrics = [(name, value, 0) for name, value in _finite_metrics(result["metrics"]).items()]
    for step, fold in enumerate(folds):
        metrics += [(f"fold/{name}", value, step) for name, value in _finite_metrics(fold["metrics"]).items()]

    files = {"config.yaml", "result.json"} | (
        result_files(folder) if "files" in result else {"confusion.csv"}
    )
    tables = {}
    if folds:
        rows = [{"step": step, "fold": fold["name"], **fold["metrics"]} for step, fold in enumerate(folds)]
        tables["folds_table.json"] = pd.DataFrame(rows)
    if "confusion.csv" in files and (folder / "confusion.csv").exists():
        with (folder / "confusion.csv").open(encoding="utf-8-sig", newline="") as file:
            header, *lines = csv.reader(file)
        counts = [[truth, *map(int, cells)] for truth, *cells in lines]
        tables["confusion_table.json"] = pd.DataFrame(counts, columns=header)

    tags = {
        key: result[key] for key in ("fingerprint", "simulated", "versions", "ranked_by") if key in result
    }
    tags |= {"folder": str(folder.resolve()), "overrides": " ".join(overrides)}
    tags["token"] = hashlib.sha256(json.dumps([result, folder.name]).encode()).hexdigest()
    if result.get("warnings"):
        tags["mlflow.note.content"] = _code_block("\n".join(map(str, result["warnings"])))
    presets = chosen_presets(config, result.get("renamed", ""))
    return _Entry(
        "FINISHED",
        run_name(presets, overrides, swept),
        start_s,
        start_s + result["seconds"],
        _params(config, presets, overrides),
        dict(_flatten(tags)),
        files,
        metrics,
        tables,
        dataset_inputs(config, result.get("fingerprint", "")),
    )


def _read_failed(folder: Path, swept: Sequence[str], overrides: Sequence[str]) -> _Entry:
    config = _read_config(folder)
    error = hide_passwords((folder / "error.txt").read_text(encoding="utf-8", errors="replace").strip())
    error = error[-(_MAX_VALUE_LENGTH // 2) :]  # a traceback ends with its cause
    tags = {"folder": str(folder.resolve()), "error": error, "mlflow.note.content": _code_block(error)}
    presets = chosen_presets(config, method_name(config, overrides) if config else "")
    now_s = time.time()
    return _Entry(
        "FAILED",
        run_name(presets, overrides, swept),
        now_s,
        now_s,
        _params(config, presets, overrides),
        tags,
        {"config.yaml", "error.txt"},
    )


def _read_config(folder: Path) -> dict[str, Any]:
    """Read the run's settings, which are empty for a job that failed before they were composed."""
    import yaml

    path = folder / "config.yaml"
    return (yaml.safe_load(path.read_text(encoding="utf-8")) or {}) if path.exists() else {}


def _params(
    config: Mapping[str, Any], presets: Mapping[str, str], overrides: Sequence[str]
) -> dict[str, str]:
    """Return every setting, and the presets' names: `classify=svm` is a parameter as it was typed."""
    typed = {
        key: word.partition("=")[2] for key, word in typed_words(overrides).items() if key.isidentifier()
    }
    return {**typed, **dict(_flatten(config)), **presets}


def _flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            value = dict(enumerate(value))
        if isinstance(value, Mapping) and value:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
            yield f"{prefix}{key}", text


def _code_block(text: str) -> str:
    """Indent text as a Markdown code block, since the UI renders a run's description as Markdown."""
    return "\n".join(f"    {line}" for line in text.splitlines())


def _storable(text: str) -> str:
    return hide_passwords(text).encode(errors="replace").decode()  # a file name may not be valid UTF-8


def _finite_metrics(metrics: Mapping[str, Any]) -> dict[str, float]:
    known = {
        key: float(value)
        for key, value in metrics.items()
        if isinstance(value, int | float) and math.isfinite(value)
    }
    return {name: known[key] for key, name in _acceptable_names(list(known)).items()}


def _acceptable(values: Mapping[str, str]) -> dict[str, str]:
    names = _acceptable_names(list(values))
    return {name: _storable(values[key])[:_MAX_VALUE_LENGTH] for key, name in names.items()}


def _acceptable_names(keys: list[str]) -> dict[str, str]:
    """Map each key to a distinct name that MLflow accepts. One that it refuses would lose the whole batch."""
    names: dict[str, str] = {}
    for key in sorted(keys, key=lambda key: _acceptable_name(key) != key):  # good names stay as they are
        name = plain = _acceptable_name(key)
        number = 1
        while name in names.values():
            number += 1
            name = f"{plain}_{number}"
        names[key] = name
    return names


def _acceptable_name(key: str) -> str:
    name = re.sub(r"[^\w./ -]", "_", unicodedata.normalize("NFC", key))[:_MAX_NAME_LENGTH]
    return "/".join(re.sub(r"^\.+|^$", "_", part) for part in name.split("/"))[:_MAX_NAME_LENGTH]


def _send_values(client: "MlflowClient", run_id: str, entry: _Entry) -> None:
    from mlflow.entities import Metric, Param

    metrics = [Metric(name, value, int(entry.end_s * 1000), step) for name, value, step in entry.metrics]
    params = [Param(name, value) for name, value in _acceptable(entry.params).items()]
    client.log_batch(run_id, metrics, params, synchronous=True)
    if entry.inputs:
        client.log_inputs(run_id, entry.inputs)
    for name, table in entry.tables.items():
        client.log_table(run_id, table, name)


def _send_files(client: "MlflowClient", run_id: str, folder: Path, names: set[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for path in (folder.resolve() / name for name in sorted(names) if is_plain_file(folder, name)):
            if path.suffix in _MAY_QUOTE_SETTINGS:
                text = path.read_text(encoding="utf-8", errors="replace")
                if (hidden := hide_passwords(text)) != text:
                    path = Path(scratch, path.name)
                    path.write_text(hidden, encoding="utf-8")
            client.log_artifact(run_id, str(path))
