"""Time the texture features of a simulated image against scikit-image, called once for each pixel."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from skimage.feature import graycomatrix, graycoprops
from timing import best_of

from wearlab.datasets.images import image_recording
from wearlab.stages.features.texture import Texture
from wearlab.stages.segment.patches import Patches

SIDE_PX = 50
ALIKE = {"mean": "mean", "std": "std", "entropy": "entropy", "energy": "ASM", "contrast": "contrast"}


def main() -> None:
    band = gaussian_filter(np.random.default_rng(0).random((SIDE_PX, SIDE_PX)), 0.6)
    image = image_recording("simulated", {"nir": band}, np.zeros(band.shape, int), {})
    texture = Texture([*ALIKE, "homogeneity"], channels=image.channels)

    def ours() -> NDArray[np.float64]:
        return np.vstack(
            [texture.transform(batch) for batch in Patches().batches(image, np.arange(band.size))]
        )

    def theirs() -> NDArray[np.float64]:
        grey, rows = np.pad((band * 32).astype(np.uint8), 8, "reflect"), []
        for row, column in np.ndindex(band.shape):
            matrix = graycomatrix(grey[row : row + 17, column : column + 17], [1], [0], 32, normed=True)
            rows.append([graycoprops(matrix, name)[0, 0] for name in (*ALIKE.values(), "homogeneity")])
        return np.array(rows)

    (our_s, our_values), (their_s, their_values) = best_of(9, ours), best_of(3, theirs)
    np.testing.assert_allclose(our_values[:, :-1], their_values[:, :-1])
    print(f"{their_s / our_s:.1f}x as fast: {our_s:.3f} s against {their_s:.3f} s for {band.size} pixels")


if __name__ == "__main__":
    main()
