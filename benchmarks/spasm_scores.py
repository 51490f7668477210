"""Score the spasm detector on simulated spasms, and count its false alarms on real voluntary movement.

    python benchmarks/spasm_scores.py

The real recordings hold no spasm. Each of their datasets is skipped, with the reason, if it is not at hand.
"""

from tempfile import TemporaryDirectory

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.results.result import Result

SIMULATED = ["dataset=simulated_emg", "dataset.n_subjects=9", "dataset.minutes=20", "dataset.seed=4114"]
VARIANTS = ["dataset.noise_uv=6", "dataset.noise_uv=60", "dataset.noise_uv=120", "detect.rhythm=false"]
METRICS = [
    "event_accuracy",
    "sensitivity",
    "false_alarms_per_hour",
    "onset_error_s",
    "first_channel_accuracy",
]
REAL = ["bbdc2019", "lower_limb"]


def run(*settings: str) -> Result:
    with TemporaryDirectory() as folder:
        return wearlab.pipeline.run(
            *settings, "method=spasm", f"output_dir={folder}", "tracking=none", "cache=false"
        )


def main() -> None:
    for variant in VARIANTS:
        result = run(*SIMULATED, variant)
        scores = ", ".join(f"{name} {result.metrics[name]:.3f}" for name in METRICS)
        print(f"{len(result.tables['truth'])} simulated spasms, {variant}: {scores}", flush=True)
    for name in REAL:
        try:
            tables = run(f"dataset={name}").tables
        except WearlabError as error:
            print(f"{name} is skipped: {error}")
            continue
        alarmed, scanned = (
            len(tables[key].groupby(["subject", "recording"])) for key in ("events", "scanned")
        )
        print(f"{name}, real: a spasm in {alarmed} of {scanned} recordings", flush=True)


if __name__ == "__main__":
    main()
