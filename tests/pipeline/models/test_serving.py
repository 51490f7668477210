import io
import json

import numpy as np
import pandas as pd
import pytest
from generated import CHANNELS, recording
from saved_models import FORMAT_1

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.models import storage
from wearlab.pipeline.models.serving import log_model
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")


def test_the_logged_model_predicts_as_the_file_does(tmp_path, monkeypatch):
    store, names = str(tmp_path / "mlflow.db"), [channel.name for channel in CHANNELS]
    uri = log_model(FORMAT_1, uri=store, experiment="models")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", TrackingStore.at(store).uri)
    samples = pd.DataFrame(recording().signal.T * [1, 1, 3], columns=names)
    with quiet_mlflow():
        import mlflow.pyfunc

        served = mlflow.pyfunc.load_model(uri)
        predictions = served.predict(samples[names[::-1]])
    pd.testing.assert_frame_equal(predictions, storage.load(FORMAT_1).predict(samples, rate_hz=50))
    assert set(predictions["prediction"]) == {"c2"}
    assert served.metadata.metadata["channels"] == names
    assert not list(tmp_path.rglob("*.pkl"))


def test_a_store_that_cannot_work_says_where_the_model_is():
    with pytest.raises(WearlabError, match=f"It is saved as .*{FORMAT_1.name}"):
        log_model(FORMAT_1, uri="nowhere", experiment="models")


@pytest.fixture
def post(tmp_path, monkeypatch):
    """Send a request through the code of `mlflow models serve`, without its socket."""
    store = str(tmp_path / "mlflow.db")
    uri = log_model(FORMAT_1, uri=store, experiment="models")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", TrackingStore.at(store).uri)
    with quiet_mlflow():
        import mlflow.pyfunc
        from mlflow.pyfunc.scoring_server import invocations

        served = mlflow.pyfunc.load_model(uri)

    def post(body):
        kind, text = ("text/csv", body) if isinstance(body, str) else ("application/json", json.dumps(body))
        response = invocations(text, kind, served, served.metadata.get_input_schema()).response
        return pd.DataFrame(json.load(io.StringIO(response))["predictions"])

    post.served = served
    return post


@pytest.mark.slow
def test_it_follows_a_time_column_and_takes_integers(post):
    from mlflow.exceptions import MlflowException

    values = np.rint(recording(n_samples=4000).signal.T * [1, 1, 3]).astype(np.int64)
    samples = pd.DataFrame(values, columns=[channel.name for channel in CHANNELS])
    model, times_s = storage.load(FORMAT_1), samples.index / 100 + 20 * (samples.index >= 2000)
    pd.testing.assert_frame_equal(post.served.predict(samples), model.predict(samples, 50))
    expected = model.predict(samples.assign(time=times_s))
    assert 50 < expected["end_s"].max() <= 60 and not expected["start_s"].between(20, 39.9).any()
    dates = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.rint(times_s * 1000), "ms")
    clocks = {
        "Time (s)": times_s,
        "timestamp": 1_700_000_000_000 + np.rint(times_s * 1000).astype(np.int64),
        "date": dates.strftime("%Y-%m-%dT%H:%M:%S.%f"),
    }
    for name, clock in clocks.items():
        table = samples.assign(**{name: clock})
        for body in (
            table.to_csv(index=False),
            {"dataframe_split": table.to_dict("split")},
            {"dataframe_records": table.to_dict("records")},
            {"instances": table.to_dict("records")},
            {"inputs": table.to_dict("list")},
        ):
            served = post(body)
            assert list(served) == [*expected, *["start_time"] * (name != "Time (s)")]
            pd.testing.assert_frame_equal(served[list(expected)], expected, check_dtype=False, atol=1e-4)
    with pytest.raises(MlflowException, match="no channel acc_y"):
        post(samples.drop(columns="acc_y").to_csv(index=False))
    samples.to_csv("on_the_server.csv", index=False)
    for body in ({"inputs": "on_the_server.csv"}, {"inputs": ["on_the_server.csv"]}):
        with pytest.raises(MlflowException):
            post(body)
