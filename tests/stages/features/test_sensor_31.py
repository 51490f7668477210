import numpy as np
import pytest
from generated import CHANNELS

from wearlab.stages.features.sensor_31 import Sensor31


def test_a_worked_example():
    phase = 2 * np.pi * np.arange(100) / 50
    x = 3 + 2 * np.cos(2 * phase) + np.cos(5 * phase)
    stage = Sensor31(50.0, CHANNELS)
    values = stage.transform(np.array([[x, -x, 0 * x]]))[0]
    found = dict(zip(stage.get_feature_names_out(), values, strict=True))
    expected = {
        "acc_x__std": np.sqrt(2.5),
        "acc_y__mean": -3,
        "acc_y__mean_abs": 3,
        "acc_x__short_time_energy": 11.5,
        "acc_x__energy_ratio": 0.8,
        "acc_x__dc_to_sidelobe_db": 20 * np.log10(3),
        "acc_x__sidelobe_hz": 2,
        "acc_z__dc_to_sidelobe_db": 0,
        "|acc_x,acc_y,acc_z|__max": 6 * np.sqrt(2),
        "acc_x~acc_y__correlation": -1,
    }
    assert len(found) == 31
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert np.isfinite(values).all()


def test_a_lone_channel_has_eight_features():
    assert Sensor31().transform(np.ones((2, 1, 10))).shape == (2, 8)
