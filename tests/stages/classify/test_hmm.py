import numpy as np
import pytest
from generated import run

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.classify.hmm import DoubleHMM, HMMClassifier

COURSES = {"rise": (0, 3), "fall": (3, 0), "low": (0, 0)}


def movements(seed):
    """Rise and fall differ only in order, and low is how a rise begins. The last feature is constant."""
    rng = np.random.default_rng(seed)
    labels = np.array([*COURSES] * 8)
    courses = [np.linspace(*COURSES[label], rng.integers(15, 30))[:, None] for label in labels]
    noisy = ((course + rng.normal(0, 0.3, (len(course), 3))) * [1, 1e4, 0] for course in courses)
    return np.fromiter(noisy, object), labels


def test_tells_movements_apart_by_their_course():
    model = HMMClassifier().fit(*movements(0))
    sequences, labels = movements(1)
    assert model.predict(sequences).tolist() == labels.tolist()
    assert model.classes_[model.predict_proba(sequences).argmax(axis=1)].tolist() == labels.tolist()
    assert np.isfinite(model.predict_proba(np.zeros((2, 1, 3)))).all()


def test_double_hmm_adds_the_scores_of_two_separate_models():
    sequences, labels = movements(0)
    double = DoubleHMM(lpc_order=0, channels=[Channel("e", "emg"), Channel("a", "acc")])
    streams = [[sequence[:, columns] for sequence in sequences] for columns in (slice(1), slice(1, 3))]
    expected = sum(HMMClassifier(5, 3).fit(stream, labels).log_likelihoods(stream) for stream in streams)
    np.testing.assert_allclose(double.fit(sequences, labels).log_likelihoods(sequences), expected)


@pytest.mark.parametrize("setting", [{"n_states": 0}, {"n_gaussians": 1.5}, {"variance_floor": 0}])
def test_refuses_settings_that_cannot_work(setting):
    with pytest.raises(WearlabError, match=next(iter(setting))):
        HMMClassifier(**setting).fit(*movements(0))


def test_refuses_vectors():
    with pytest.raises(WearlabError, match="needs sequences"):
        HMMClassifier().fit(np.zeros((2, 3)), ["a", "b"])


def test_the_method_runs_on_sliding_windows(tmp_path):
    assert run("method=hmm", f"output_dir={tmp_path}").metrics["accuracy"] > 0.95


def test_double_hmm_needs_emg(tmp_path):
    with pytest.raises(WearlabError, match="needs emg channels"):
        run("method=double_hmm", f"output_dir={tmp_path}")
