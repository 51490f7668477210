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
    assert served.metadata.get_input_schema().input_names() == names
    assert not list(tmp_path.rglob("*.pkl"))


def test_a_store_that_cannot_work_says_where_the_model_is():
    with pytest.raises(WearlabError, match=f"It is saved as .*{FORMAT_1.name}"):
        log_model(FORMAT_1, uri="nowhere", experiment="models")
