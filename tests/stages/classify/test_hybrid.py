import numpy as np
import pytest
from numpy.testing import assert_allclose

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.angle import CoefficientAngle
from wearlab.stages.classify.hybrid import Hybrid
from wearlab.stages.classify.threshold import ResidualThreshold
from wearlab.stages.protocol import UNCLASSIFIED


@pytest.mark.parametrize("labels", [["a", "b", "c"], [5, 6, 7]])
def test_the_vote_decides_only_what_the_threshold_rejects(labels):
    rng = np.random.default_rng(0)
    codes = np.arange(90) % 3
    y = np.array(labels)[codes]
    residuals = np.exp(np.eye(4)[codes] + 0.7 * rng.normal(size=(90, 4)))
    coefficients = rng.normal(size=(90, 16))
    first, second = (
        ResidualThreshold(alpha=0.9).fit(residuals, y),
        CoefficientAngle("vote").fit(coefficients, y),
    )
    pairs = list(zip(first.predict(residuals), second.predict(coefficients), strict=True))
    assert len({(a == UNCLASSIFIED, b == UNCLASSIFIED) for a, b in pairs}) == 4

    X = np.hstack([residuals, coefficients])
    model = Hybrid(alpha=0.9).fit(X, y)
    assert model.predict(X).tolist() == [b if a == UNCLASSIFIED else a for a, b in pairs]
    rejected = np.array([[a == UNCLASSIFIED] for a, _ in pairs])
    shares = np.where(rejected, second.predict_proba(coefficients), first.predict_proba(residuals))
    assert_allclose(model.predict_proba(X), shares)


def test_other_features_are_refused():
    with pytest.raises(WearlabError, match="features=regression"):
        Hybrid().fit(np.ones((2, 9)), ["a", "b"])
