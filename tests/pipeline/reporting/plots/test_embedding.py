import numpy as np
import pytest
from matplotlib.image import imread

from wearlab.pipeline.reporting.plots.embedding import draw_embedding


@pytest.mark.parametrize("shape", [(2, 1), (12, 6)])
def test_few_examples_and_odd_labels_are_drawn(tmp_path, shape):
    features = np.random.default_rng(0).normal(size=shape)
    draw_embedding(features, np.resize(["_a", r"$\b$"], shape[0]), tmp_path / "tsne.png", "title", 0)
    assert np.ptp(imread(tmp_path / "tsne.png")[..., :3], axis=-1).max() > 0.3  # only points have colour
