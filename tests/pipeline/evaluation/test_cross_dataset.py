"""`test_dataset` and a saved model match new channels in one way."""

import json
import zipfile
from dataclasses import dataclass, replace

import numpy as np
import pytest
from generated import Generated, recording, run
from saved_models import trained
from simulated_body import acted

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Channel
from wearlab.datasets.signal.harmonize import match_channels
from wearlab.pipeline.models import storage


def on_waist(unit, directions, names="xyz"):
    return tuple(
        Channel(name, "acc", unit, "waist", way) for name, way in zip(names, directions, strict=True)
    )


OURS = on_waist("g", ("up", "forward", "left"))


def turned(ours, names="xyz"):
    """The same movement from a sensor that sits another way, in another unit."""
    signal = 9.80665 * ours.signal[[1, 0, 2]] * [[1], [-1], [1]]
    return replace(ours, channels=on_waist("m/s^2", ("forward", "down", "left"), names), signal=signal)


@dataclass(kw_only=True)
class Oriented(Generated):
    is_turned: bool = False

    def ordered(self, recordings):
        ours = [replace(trial, channels=OURS) for trial in recordings]
        return [turned(trial, "abc") for trial in ours] if self.is_turned else ours


@pytest.fixture
def oriented(monkeypatch):
    monkeypatch.setattr("generated.Oriented", Oriented, raising=False)
    return "dataset._target_=generated.Oriented"


def test_axes_and_units_are_turned_to_the_training_ones():
    ours = replace(recording(), channels=OURS)
    np.testing.assert_allclose(match_channels(turned(ours), OURS, 50).read(), ours.signal)


def test_of_two_sensors_in_one_place_the_one_with_the_same_names_is_taken():
    spare, ours = recording(seed=1), recording(seed=2)
    channels = on_waist("g", ("up", "forward", "left"), "abc") + OURS
    both = replace(ours, channels=channels, signal=np.vstack([spare.signal, ours.signal]))
    np.testing.assert_array_equal(match_channels(both, OURS, 50).read(), ours.signal)


def test_a_saved_model_predicts_a_turned_sensor_as_a_cross_dataset_run_does(oriented):
    settings = ("method=svm", "dataset.contrast=0.3")
    other = (
        "test_dataset=watch",
        f"test_{oriented}",
        "test_dataset.is_turned=true",
        "test_dataset.n_subjects=1",
    )
    scored = run(oriented, *settings, *other, "test_dataset.contrast=0.3", "test_dataset.data_seed=1")
    assert scored.score > 0.9
    storage.save(trained(*settings, dataset=oriented), "model.wearlab")
    model = storage.load("model.wearlab")
    for trial in Oriented(is_turned=True, n_subjects=1, contrast=0.3, data_seed=1).load().recordings:
        expected, predicted = scored.predictions.query("recording == @trial.name"), model.predict(trial)
        assert predicted["prediction"].tolist() == expected["prediction"].tolist()
        np.testing.assert_allclose(predicted["confidence"], expected["confidence"])


def test_a_test_dataset_that_lacks_a_channel_is_refused():
    other = (
        "test_dataset=watch",
        "test_dataset._target_=generated.Generated",
        "test_dataset.channels=[acc_x]",
    )
    with pytest.raises(WearlabError, match=r"test_dataset does not match.*no channel acc_y"):
        run(*other)


def test_a_model_saved_without_the_key_still_matches_by_name_alone(oriented):
    storage.save(trained("method=fall_rule", dataset=oriented), "new.wearlab")
    with zipfile.ZipFile("new.wearlab") as new, zipfile.ZipFile("old.wearlab", "w") as old:
        description = json.loads(new.read("wearlab-model.json"))
        del description["match_by_placement"]
        old.writestr("wearlab-model.json", json.dumps(description))
        old.writestr("stages.skops", new.read("stages.skops"))
    body = acted(["stand", "lie_back"], 100).pick(range(3))
    theirs = replace(body, channels=on_waist("g", ("up", "forward", "right"), "abc"))
    assert storage.load("new.wearlab").match_channels(theirs).rate_hz == 50
    assert storage.load("old.wearlab").match_channels(theirs).signal is theirs.signal
    with pytest.warns(WearlabWarning, match="looks for its sensors by kind and site"):
        storage.load("old.wearlab").predict(theirs)
