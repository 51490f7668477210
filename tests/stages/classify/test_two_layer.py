import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.two_layer import TwoLayer

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
CENTRES = np.repeat([[1, 1], [1, -1], [-1, 1], [-1, -1]], 20, axis=0)
FEATURES = CENTRES + np.random.default_rng(0).normal(0, 0.1, CENTRES.shape)
LABELS = np.repeat(["fall_left", "Fall right", "fallow", "walk"], 20)


def test_each_side_has_a_network_of_its_own():
    model = TwoLayer(random_state=0).fit(FEATURES, LABELS)
    assert set(model.second_[1].classes_) == {"fall_left", "Fall right"}
    assert (model.predict(FEATURES) == LABELS).all()
    chances = model.predict_proba(FEATURES)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert (model.classes_[chances.argmax(axis=1)] == LABELS).all()


def test_labels_without_a_fall_are_refused():
    with pytest.raises(WearlabError, match=r"classify\.falls"):
        TwoLayer(falls=["trip"]).fit(FEATURES, LABELS)
