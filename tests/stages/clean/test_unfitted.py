import pytest
from generated import run
from sklearn.base import BaseEstimator, TransformerMixin

from wearlab.datasets.errors import WearlabError
from wearlab.stages.conformance import check_stage
from wearlab.stages.protocol import Stateless


class Learns(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.mean_ = X.mean()
        return self

    def transform(self, samples):
        return samples - self.mean_


class LearnsQuietly(Stateless):
    mean_ = 0.0
    fit, transform = Learns.fit, Learns.transform


class LearnsNothing(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.is_fitted_ = True
        return self

    def transform(self, samples):
        return 2 * samples


@pytest.mark.parametrize("stage", [Learns, LearnsQuietly])
def test_a_cleaning_stage_that_learns_is_refused(stage):
    with pytest.raises(WearlabError, match="a cleaning stage is never fitted"):
        check_stage(stage(), "clean")
    with pytest.raises(WearlabError, match=rf"clean.own \({stage.__name__}\): .* never fitted"):
        run(f"clean.own._target_={__name__}.{stage.__name__}")


def test_a_fit_that_learns_nothing_is_allowed():
    check_stage(LearnsNothing(), "clean")
    assert run(f"clean.own._target_={__name__}.LearnsNothing").score > 0.9
