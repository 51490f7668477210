"""Turn the arguments of `evaluate`, `train`, `compare` and `Data.windows` into work for the pipeline."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import get_tags

from wearlab._data import Data, keywords_of
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.config.keywords import (
    Keywords,
    as_plain,
    as_stage,
    compose_keywords,
    config_dirs_of,
    dotted,
    holds_object,
)
from wearlab.pipeline.config.objects import Given, is_estimator, name_of
from wearlab.pipeline.config.presets import SLOTS
from wearlab.pipeline.config.python_calls import keyword_of, wrong_type
from wearlab.pipeline.config.settings import affects_result, check_run_settings
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.execution.parallel import restart_workers_for
from wearlab.pipeline.folds import Evaluation
from wearlab.pipeline.method import Method
from wearlab.pipeline.models import storage, training
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.results import compare
from wearlab.pipeline.results.discover import read_baseline, read_runs
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.runner import Runner
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tasks.windows import inputs_of, window_table
from wearlab.stages.cluster.clusterer import CycleClusterer
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.detect.detector import Detector
from wearlab.stages.forms import form_taken

_SLOT_OF = {Detector: "detect", Decoder: "decode", CycleClusterer: "cluster"}


@dataclass(kw_only=True)
class KeywordJob(Job):
    """A job that was composed from keywords, which may hold objects."""

    keywords: Keywords
    config_dirs: Sequence[Path]

    def with_settings(self, changes: dict[str, Any]) -> "KeywordJob":
        changes = {key: own.value if isinstance(own, Given) else own for key, own in changes.items()}
        keywords = self.keywords | changes
        settings, overrides = compose_keywords(keywords, self.config_dirs)
        return replace(self, settings=settings, overrides=overrides, keywords=keywords)


def job_for(method: Any, data: Any, arguments: Mapping[str, Any]) -> KeywordJob:
    """Compose the job that a call of `evaluate` or `train` asks for."""
    own = dict(arguments)
    config_dirs = config_dirs_of(own.pop("config_dir", None))
    tested = own.pop("test_dataset", None)
    config_dirs += [path for one in (data, tested) if isinstance(one, Data) for path in one._config_dirs]
    tracking, chosen = _tracking(own.pop("tracking", None)), _method_keywords(method)
    slot, names = list(chosen)[-1], {} if isinstance(method, str) else method.get_params(deep=True)
    if isinstance(tune := own.get("tune"), Mapping):  # as in GridSearchCV: {"C": [1, 10]}
        own["tune"] = {f"{slot}.{key}" if key in names else key: values for key, values in tune.items()}
    given = _with_none_named(dotted(own))
    if twice := [key for key in ("dataset", *chosen) if key in given and key != "features"]:
        raise WearlabError(f"{twice[0]} is given by the first two arguments already.\nLeave it out.")
    if not isinstance(evaluation := given.get("evaluation", ""), str | Evaluation):
        raise wrong_type("evaluation", evaluation, 'a name from `wearlab list evaluations`, such as "loso"')
    keywords = keywords_of(data, config_dirs) | (data._of_runner if isinstance(data, Data) else {})
    if tested is not None:
        keywords |= {f"test_{key}": value for key, value in keywords_of(tested, config_dirs).items()}
    keywords |= chosen | given | tracking
    settings, overrides = compose_keywords(keywords, config_dirs)
    if not any(key.startswith("tracking") for key in keywords):
        settings["tracking"]["enabled"] = False
    if not isinstance(method, str):
        settings["names"]["method"] = name = name_of(method)
        replaced = ("method=forest", "~method", f"{slot}={name}")
        overrides = [f"method={name}", *(word for word in overrides if word not in replaced)]
    job = KeywordJob(settings, overrides, keywords=keywords, config_dirs=config_dirs)
    if any(map(holds_object, keywords.values())):
        job.call = _call_of(method, keywords, given)
    _method_of(job)
    return job


def _call_of(method: Any, keywords: Keywords, given: Keywords) -> str:
    """Spell the call that repeats a run which no command can, since it was given an object."""

    def spelled(settings: Keywords) -> list[str]:
        texts = {key: repr(as_plain(own)) for key, own in settings.items()}
        return [f"{keyword_of(key)}={' '.join(text.split())}" for key, text in texts.items()]

    def loading(group: str) -> str:
        if not isinstance(name := keywords[group], str):
            return "data" if group == "dataset" else "test_data"
        own = {key: value for key, value in keywords.items() if key.startswith(f"{group}.")}
        words = spelled({key.partition(".")[2]: value for key, value in own.items() if key not in given})
        return f"wearlab.load({', '.join([repr(name), *words])})"

    words = [spelled({"method": method})[0].removeprefix("method="), loading("dataset")]
    words += [f"test_dataset={loading('test_dataset')}"] if "test_dataset" in keywords else []
    words += spelled({key: value for key, value in given.items() if affects_result(key)})
    return f"wearlab.evaluate({', '.join(words)})"


def _method_of(job: Job) -> Method:
    """Build the job's stages, and see that no worker holds an older version of the user's code for them."""
    method = job.method()
    if job.settings["jobs"] != 1 and (code := code_digest(list(method.stages.values()))) != code_digest():
        restart_workers_for(code)
    return method


def unheard(warnings: Sequence[str], data: Any) -> list[str]:
    """Return the warnings that loading the data has not given already."""
    return [text for text in warnings if not (isinstance(data, Data) and text in data.warnings)]


def trained(job: Job) -> Model:
    """Train the job's model, and save and log it if the settings ask for that."""
    settings, tracking = job.settings, job.settings["tracking"]
    place = settings["model"] or (settings["output_dir"] and Path(settings["output_dir"], "model.wearlab"))
    if place:
        storage.check_destination(Path(place).expanduser())
    model = training.train(job)
    command = r"with: wearlab run .*"
    model.about["score"] = re.sub(
        command, "with wearlab.evaluate and the same arguments.", model.about["score"]
    )
    if place:
        model.save(place)
    if tracking["enabled"] or settings["log_model"]:
        from wearlab.pipeline.models.serving import log_model

        with tempfile.TemporaryDirectory() as scratch:
            if not place:
                model.save(place := Path(scratch, "model.wearlab"))
            try:
                model.about["mlflow"] = log_model(
                    place, uri=tracking["uri"], experiment=tracking["experiment"]
                )
            except WearlabError as error:  # a dead server must not cost the model
                model.about["warnings"].append(str(error).splitlines()[0])
    return model


def prepared_windows(
    data: Data, arguments: Mapping[str, Any], features: Any
) -> tuple[NDArray[Any], pd.DataFrame, list[str]]:
    """Return the inputs of the labelled windows, their origins, and what was left out."""
    allowed = ("clean", "segment", "features", "jobs", "cache", "seed")
    if others := [key for key in dotted(arguments) if key.partition(".")[0] not in allowed]:
        raise WearlabError(f"{others[0]} has no bearing on the windows.\nGive it to load or to evaluate.")
    stages = {"segment": "sliding", "features": "none" if features is None else features}
    keywords = _with_none_named(data._keywords | data._of_runner | dotted(stages | dict(arguments)))
    settings, _ = compose_keywords(keywords | {"method": None}, data._config_dirs)
    check_run_settings(settings)
    task, runner = Classification(_method_of(Job(settings, []))), Runner.from_settings(settings)
    if "features" in task.method.stages and task.method.fixed_features is None:
        raise WearlabError(
            "These features learn from the data, so they must be fitted in each fold.\n"
            "Put them in your pipeline, or give them to wearlab.evaluate."
        )
    runner.set_up(task, data.recordings)
    n_known = len(runner.left_out)  # that unlabelled time is not scored is no news here
    prepared = list(runner.prepare(task, data.recordings).values())
    return inputs_of(prepared), window_table(prepared), runner.left_out[n_known:]


def compared(runs: Sequence[Any], baseline: Any, metric: Any) -> compare.Comparison:
    """Compare results and folders. A run that is given both ways counts once."""
    flat = [run for own in runs for run in (own if isinstance(own, list | tuple) else [own])]
    for run in [*flat, *[baseline] * (baseline is not None)]:
        if not isinstance(run, Result | str | PathLike):
            raise wrong_type("A run", run, "a result of wearlab.evaluate, or the folder of a run or a sweep")
    if not flat:
        raise WearlabError(
            "There is nothing to compare.\nGive results or folders: wearlab.compare(one, other)."
        )
    if not isinstance(metric, str | None):
        raise wrong_type("metric", metric, 'the name of a metric, such as "macro_f1"')
    folders = [Path(run).expanduser() for run in flat if not isinstance(run, Result)]
    results, left_out = read_runs(folders) if folders else ([], [])
    given = [run for run in (*flat, baseline) if isinstance(run, Result)]
    if not isinstance(baseline, Result | None):
        given.append(baseline := read_baseline(Path(baseline).expanduser(), [*given, *results]))
    distinct = {(run.started, run.seconds, run.title): run for run in (*results, *given)}
    baseline = baseline and distinct[baseline.started, baseline.seconds, baseline.title]
    return compare.compare_results(list(distinct.values()), baseline, metric, left_out)


def _method_keywords(method: Any) -> Keywords:
    """Return the keywords that choose a method. For an object, the last is its slot."""
    if isinstance(method, str):
        return {"method": method}
    if not (is_estimator(method) or isinstance(method, type)):
        raise wrong_type(
            "method", method, 'a name such as "forest" first, or an estimator, and then the data'
        )
    as_stage("method", method)
    if slot := next((slot for kind, slot in _SLOT_OF.items() if isinstance(method, kind)), None):
        return {"method": None, slot: method}
    kind = get_tags(method).estimator_type  # a class of the user's may not say
    if kind != "classifier" and (kind or not hasattr(method, "predict")):
        raise WearlabError(
            f"{name_of(method)} is not a classifier.\n"
            "End a pipeline with one, or give a transformer as features."
        )
    features = {"features": "none"} if form_taken(method) == "windows" else {}
    return {"method": "forest", **features, "classify": method}


def _with_none_named(keywords: Keywords) -> Keywords:
    """Read `clean=None` and `features=False` as the presets "none", and None for another group as unsaid."""
    absent = [
        key for key in (*SLOTS, "experiment") if keywords.get(key, "") is None or keywords.get(key) is False
    ]
    kept = {key: value for key, value in keywords.items() if key not in absent}
    return kept | {key: "none" for key in absent if key in ("clean", "features", "select")}


def _tracking(tracking: Any) -> Keywords:
    if tracking is None:
        return {}
    if isinstance(tracking, bool):
        return {"tracking": "mlflow" if tracking else "none"}
    if isinstance(tracking, Mapping) or (isinstance(tracking, str) and tracking.isidentifier()):
        return dotted({"tracking": tracking})
    if isinstance(tracking, str | PathLike):
        return {"tracking.uri": tracking}
    raise wrong_type("tracking", tracking, 'True, the URI of an MLflow store, or {"experiment": NAME}')
