import numpy as np
import pytest
from skimage.feature import graycomatrix, graycoprops

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.images import image_recording
from wearlab.stages.features.texture import TEXTURES, Texture
from wearlab.stages.segment.patches import Patches

NIR, RED = np.random.default_rng(0).random((2, 20, 23))
IMAGE = image_recording("image", {"nir": NIR, "red": RED}, np.zeros(NIR.shape, int), {})
WINDOWS = np.concatenate(list(Patches().batches(IMAGE, np.arange(NIR.size))))


@pytest.mark.parametrize("offset", [(1, 0), (0, 1), (-1, 1), (2, -3)])
def test_textures_equal_scikit_images_and_the_chapters_homogeneity(offset):
    ours = Texture(TEXTURES, offset_px=offset, channels=IMAGE.channels).transform(WINDOWS)
    grey = np.pad((NIR * 32).astype(np.uint8), 8, "reflect")
    for row, column in [(0, 0), (9, 11), (19, 4), (10, 22)]:
        window = grey[row : row + 17, column : column + 17]
        p = graycomatrix(window, [np.hypot(*offset)], [np.arctan2(offset[1], offset[0])], 32, normed=True)
        expected = [graycoprops(p, name)[0, 0] for name in ("mean", "std", "entropy", "ASM", "contrast")]
        expected.append(sum(p[i, j, 0, 0] / (1 + abs(i - j)) for i, j in np.ndindex(32, 32)))
        assert ours[row * 23 + column] == pytest.approx(expected)


def test_bands_and_ndvi_are_the_centre_pixels():
    ours = Texture(["red", "ndvi"], channels=IMAGE.channels).transform(WINDOWS)
    assert np.allclose(ours.T, [RED.ravel(), ((NIR - RED) / (NIR + RED)).ravel()])


def test_black_and_white_windows():
    flat = np.stack([np.zeros((2, 9)), np.ones((2, 9))])
    ours = Texture(["ndvi", *TEXTURES], channels=IMAGE.channels).transform(flat)
    assert ours.tolist() == [[0, 0, 0, 0, 1, 0, 1], [0, 31, 0, 0, 1, 0, 1]]


@pytest.mark.parametrize("bad", [{"names": ["blue"]}, {"band": "x"}, {"levels": 1}, {"offset_px": [17, 0]}])
def test_bad_settings_are_named(bad):
    with pytest.raises(WearlabError, match=f"features.{next(iter(bad))}"):
        Texture(**{"names": ["mean"], **bad}, channels=IMAGE.channels).transform(WINDOWS)
