"""A saved model as an MLflow pyfunc model. MLflow keeps the file as it is, and loads it by this module."""

import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.full_disk import full_disk
from wearlab.pipeline.models import storage
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow
from wearlab.pipeline.tracking.log import ANOTHER_STORE, failure_reason

_TRUST_VARIABLE = "WEARLAB_TRUST"


def log_model(model_path: str | os.PathLike[str], *, uri: str | None, experiment: str) -> str:
    """Log the saved model in a run of its own, and return the URI that `mlflow models serve -m` takes."""
    path = Path(model_path).expanduser()
    description = storage.description_of(path)
    store = TrackingStore.at(uri)
    try:
        with quiet_mlflow(), tempfile.TemporaryDirectory() as scratch:
            client, experiment_id = store.open(str(experiment))
            folder = _package(description, path, Path(scratch))
            run_id = client.create_run(experiment_id, run_name=f"train {path.stem}"[:200]).info.run_id
            status = "KILLED"  # unless all of it arrives
            try:
                model_id = client.create_logged_model(experiment_id, "model", run_id).model_id
                client.log_model_artifacts(model_id, str(folder))
                client.finalize_logged_model(model_id, "READY")
                status = "FINISHED"
            finally:
                client.set_terminated(run_id, status)
    except Exception as error:
        if explained := full_disk(error, f"MLflow's store at {store}, or to TMPDIR", ANOTHER_STORE):
            raise WearlabError(f"{explained}\nThe model is saved as {path}.") from error
        raise WearlabError(
            f"Could not log the model to MLflow at {store}: {failure_reason(error)}.\n"
            f"It is saved as {path}. Check tracking.uri or MLFLOW_TRACKING_URI."
        ) from error
    return f"models:/{model_id}"


def _package(description: dict[str, Any], path: Path, scratch: Path) -> Path:
    import mlflow.pyfunc

    units = {channel["name"]: channel["unit"] for channel in description["channels"]}
    # No signature: MLflow would drop every column that it does not list, as a time column, and refuse int64.
    mlflow.pyfunc.save_model(
        str(scratch / "model"),
        loader_module=__name__,
        data_path=str(shutil.copyfile(path, scratch / "model.wearlab")),
        pip_requirements=[f"{name}=={number}" for name, number in description["versions"].items()],
        metadata={"channels": list(units), "units": units}
        | {key: description[key] for key in ("rate_hz", "labels")},
    )
    return scratch / "model"


@dataclass
class _Served:
    model: Model

    def predict(self, samples: Any) -> pd.DataFrame:
        """Predict a table, in any form that MLflow parses. The model's rate serves if it has no clock."""
        from mlflow.exceptions import MlflowException

        # A request must never be taken for a path on the server.
        try:
            predictions = self.model.predict(pd.DataFrame(samples), rate_hz=self.model.rate_hz)
        except ValueError as error:  # the server passes on the message of MLflow's own errors alone
            raise MlflowException.invalid_parameter_value(str(error)) from error
        if predictions.isna().any(axis=None):  # JSON has no NaN
            return predictions.astype(object).where(predictions.notna(), None)
        return predictions


def _load_pyfunc(path: str) -> _Served:
    """Load the model for MLflow, which calls this by name. The server says what to trust, never the model."""
    return _Served(storage.load(path, os.environ.get(_TRUST_VARIABLE, "").replace(",", " ").split()))
