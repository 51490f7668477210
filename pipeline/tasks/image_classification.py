"""The cases of an image: one for each labelled pixel."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearlab.datasets.images import codes_of, tile_of
from wearlab.datasets.recording import Recording
from wearlab.pipeline.method import Method, blamed_on
from wearlab.pipeline.tasks.windows import Cases, fixed_features, stacked


def make_pixel_cases(image: Recording, method: Method) -> Cases:
    """A case's time is its pixel's number in `image`."""
    segment, features = method.stages["segment"], fixed_features(method)
    codes = codes_of(image).ravel()
    with blamed_on("segment", segment):
        complete = segment.complete(image)
    pixels, inputs = np.flatnonzero((codes >= 0) & complete), []
    for windows in segment.batches(image, pixels):
        with blamed_on("features", features):
            inputs.append(windows if features is None else features.transform(windows))
    gappy = [not np.isfinite(band).all() for band in image.read()]
    return Cases(
        image.subject,
        image.name,
        image.placement,
        inputs=stacked(inputs),
        times_s=pixels[:, None] + np.array([0.0, 1.0]),
        truths=np.array(image.labels, object)[codes[pixels]],
        unused=[],
        n_incomplete=int(((codes >= 0) & ~complete).sum()),
        gappy_channels=[each.name for each, has_gap in zip(image.channels, gappy, strict=True) if has_gap],
    )


def with_positions(predictions: pd.DataFrame, tested: Sequence[Recording]) -> pd.DataFrame:
    """Add each case's row and column in its whole image."""
    tiles = {each.name: tile_of(each) for each in tested}
    corners = pd.DataFrame([(t.top, t.left, t.shape[1]) for t in tiles.values()], list(tiles))
    top, left, width = corners.loc[predictions["recording"]].to_numpy().T
    row, column = np.divmod(predictions["start_s"].to_numpy(int), width)
    return predictions.assign(row=top + row, column=left + column)
