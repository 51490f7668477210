"""Store what a user of the installed wearlab would have, for `test_releases.py` to open ever after.

    python tests/release/pin.py tests/fixtures/releases/COMMIT

Run it once, with that commit installed, and never change what it wrote. The folder must already hold a
user's `presets/`. All the data is simulated.
"""

import json
import os
import re
import shutil
import sqlite3
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from simulated_day import day

import wearlab.conf
import wearlab.pipeline
from wearlab.pipeline.cli import main

HOME = "/study"
"""Stands for the folder in which the user worked."""
DAYS = "dataset._target_=simulated_day.Days"  # a model then keeps the name of the default dataset
WAVES = "dataset=simulated_waves dataset.n_subjects=3 dataset.modes=[24,24] dataset.snr=1.5"
SWEEP = f"-m {WAVES} method=svm,forest evaluation=loso,within_subject output_dir=outputs/sweep"
FEW = "method=svm segment.overlap=0"
REGRESSION = "segment.window=2s segment.overlap=0"
MODELS = {
    **{
        name: f"method={name} {REGRESSION}"
        for name in (
            *("angle", "angle_vote", "hybrid", "kl", "kl_threshold"),
            *("logsum", "logsum_nearest", "logsum_threshold"),
        )
    },
    **{
        name: f"method={name}"
        for name in ("fall_rule", "posture", "posture_transitions", "spasm", "stumble", "svm")
    },
    **{name: f"method={name}" for name in ("neural", "softmax", "two_layer")},
    **{
        f"classify_{name}": f"{FEW} classify={name}"
        for name in ("knn", "naive_bayes", "neural", "one_against_all", "sklearn", "softmax", "two_layer")
    },
    "auto": "method=auto segment.overlap=0 dataset.channels=[chest] classify.n_trees=5",
    "bayes_tree": "method=bayes_tree segment.overlap=0 dataset.channels=[acc] classify.max_features=3",
    "forest": "method=forest segment.overlap=0 classify.n_estimators=5",
    "hmm": "method=hmm classify.n_states=3",
    "double_hmm": "method=double_hmm classify.n_states=2 classify.n_gaussians=1 features.acc_points=4",
    "fall_forest": "method=fall_forest detect.n_trees=5",
    "hmm_decode": "method=hmm_decode dataset.channels=[chest] decode.states=2 decode.mixtures=1",
    "monitor": "method=monitor dataset.channels=[acc] decode.models.states=2 decode.models.mixtures=1",
    "movement": "method=movement decode.size_step=3s decode.shift=1s decode.subset=7",
    "abstain": f"{FEW} abstain=0.02 balance=true",
    "adapt": f"{FEW} adapt=true",
    "tuned": f"{FEW} tune.classify.C=[1,10]",
    "clean_filters": f"{FEW} clean=[bandpass,median,resample]",
    "clean_emg": f"{FEW} clean=[notch,morlet]",
    "features_emg": f"{FEW} features=emg select=k_best select.k=5",
    "features_spectrum": f"{FEW} features=spectrum select=mrmr select.k=5",
    "features_one_stream": "method=hmm features=one_stream classify.n_states=2 classify.n_gaussians=1",
    "select_negentropy": f"{FEW} select=negentropy",
    "select_random": f"{FEW} select=random select.k=5",
    "select_wrapper": f"{FEW} select=wrapper select.max_features=3",
    "segment_cycles": "method=svm segment=cycles segment.channel=chest_x",
    "segment_waves": "method=svm segment=waves segment.period=1s",
    "segment_whole": "method=svm segment=whole",
}


def wearlab_command(words):
    assert main(words.split()) == 0, words


def pin_models(folder):
    tables = {}
    for name, settings in MODELS.items():
        wearlab_command(f"train {DAYS} {settings} tracking=none model=models/{name}.wearlab")
        table = wearlab.pipeline.load_model(f"models/{name}.wearlab").predict(day(9, stumbles=True))
        assert len(table), name
        tables[name] = table
    shutil.copytree("models", folder / "models")
    for name, table in tables.items():
        table.to_csv(folder / "models" / f"{name}.csv", index=False, float_format="%.8g")


def pin_outputs(folder):
    """A sweep, and the MLflow store that holds its runs and a logged model."""
    wearlab_command(f"run {SWEEP}")
    wearlab_command(f"train {DAYS} {MODELS['svm']} model=logged.wearlab log_model=true")
    with closing(sqlite3.connect("outputs/mlflow.db")) as database:
        Path("outputs/mlflow.sql").write_text("\n".join(database.iterdump()) + "\n", encoding="utf-8")
    for path in Path("outputs").rglob("*"):
        if path.suffix in (".sql", ".json", ".yaml", ".html", ".csv") or path.name == "MLmodel":
            path.write_bytes(path.read_bytes().replace(os.fsencode(Path.cwd()), HOME.encode()))
    shutil.copytree("outputs", folder / "outputs", ignore=shutil.ignore_patterns("mlflow.db*"))


def preset_scores(folder):
    commands = [
        f"dataset=lab method=lab evaluation={path.stem}"
        for path in sorted(folder.glob("presets/evaluation/*.yaml"))
    ]
    flags = "--config-dir", str(folder / "presets"), "tracking=none"
    return {words: wearlab.pipeline.run(*flags, *words.split()).metrics for words in commands}


def offered_names():
    """Every module, and every `_target_` of a built-in preset."""
    root = Path(wearlab.conf.__file__).parents[1]
    files = [path for name in ("datasets", "pipeline", "stages") for path in (root / name).rglob("*.py")]
    modules = (".".join(["wearlab", *path.relative_to(root).with_suffix("").parts]) for path in files)
    presets = "\n".join(path.read_text(encoding="utf-8") for path in (root / "conf").rglob("*.yaml"))
    return {
        "modules": sorted(name.removesuffix(".__init__") for name in modules),
        "targets": sorted(set(re.findall(r"_target_: (wearlab\.\S+)", presets))),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["WEARLAB_CACHE"] = str(Path(scratch, "cache"))
        pin_models(folder)
        pin_outputs(folder)
        record = {"home": HOME, "sweep": SWEEP, "preset_scores": preset_scores(folder), **offered_names()}
    (folder / "release.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
