"""What tells a run from the others in MLflow: its name, its presets and its datasets."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import affects_result

if TYPE_CHECKING:
    from mlflow.entities import DatasetInput

_DIGEST_LENGTH = 8  # as MLflow's own, since the table shows it beside the name


def chosen_presets(config: Mapping[str, Any], renamed: str) -> dict[str, str]:
    """Return the names of the method that ran, the dataset and the evaluation."""
    names = (config.get("names") or {}) | ({"method": renamed} if renamed else {})
    return {key: str(names[key]) for key in ("method", "dataset", "evaluation") if names.get(key)}


def typed_words(overrides: Sequence[str]) -> dict[str, str]:
    """Return the words of the command that bear on the result, by the name of their setting."""
    return {word.lstrip("+~").partition("=")[0]: word for word in overrides if affects_result(word)}


def run_name(presets: Mapping[str, str], overrides: Sequence[str], swept: Sequence[str]) -> str:
    """Name a run, as in `segment.window=2s forest watch loso`. The UI cuts names short, so `swept` leads."""
    words = {**typed_words(overrides), **presets}

    def place(key: str) -> int:
        if key in swept:
            return 0
        if key in presets:
            return {"method": 1, "dataset": 3, "evaluation": 4}[key]
        return 5 if key.startswith(("dataset.", "test_dataset.", "--")) else 2

    return " ".join(words[key] for key in sorted(words, key=place))


def dataset_inputs(config: Mapping[str, Any], fingerprint: str) -> list["DatasetInput"]:
    """Describe the run's dataset, and any test dataset, as MLflow's inputs."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    names, inputs = config.get("names") or {}, []
    digests = fingerprint.split("+") if fingerprint else []
    contexts = ("train", "test") if digests[1:] else ("eval",)
    for key, digest, context in zip(("dataset", "test_dataset"), digests, contexts, strict=False):
        section = config.get(key) or {}
        source: dict[str, Any]
        if root := section.get("root"):
            kind, source = "local", {"uri": str(Path(str(root)).expanduser().resolve())}
        else:
            kind, source = "code", {"tags": {"class": str(section.get("_target_"))}}
        name = str(names.get(key) or key)[:200]
        dataset = Dataset(name, digest[:_DIGEST_LENGTH], kind, hide_passwords(json.dumps(source)))
        inputs.append(DatasetInput(dataset, [InputTag("mlflow.data.context", context)]))
    return inputs
