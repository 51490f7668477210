"""Classify each labelled pixel of an image, from the square window around it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.images import codes_of, tile_of
from wearlab.datasets.recording import BAND, Recording
from wearlab.pipeline.folds import Evaluation, Fold
from wearlab.pipeline.method import Method, blamed_on
from wearlab.pipeline.reporting.colours import run_colours
from wearlab.pipeline.reporting.description import describe_classes
from wearlab.pipeline.reporting.wording import counted, listed
from wearlab.pipeline.results.result import Tables
from wearlab.pipeline.tasks.base import Outcome
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tasks.windows import WindowSet, extract_features


class ImageClassification(Classification):
    unit = "pixel"
    subject_noun = "image"
    in_time = False
    data = "an image"
    advice = "Use a method for images, such as method=glcm_svm."
    why_unsavable = "A saved model reads signals, not images.\nUse `wearlab run`, which draws the map."

    @classmethod
    def accepts(cls, method: Method) -> bool:
        return super().accepts(method) and _reads_images(method.stages.get("segment"))

    @classmethod
    def owns(cls, recording: Recording) -> bool:
        return any(channel.kind == BAND for channel in recording.channels)

    def set_up(self, recordings: Sequence[Recording]) -> None:
        # A stage that sees the samples would take an image's rows for time, unless it asks for bands.
        for place, stage in self.method.stages.items() if self.owns(recordings[0]) else ():
            sees_samples = place.split(".")[0] not in ("select", "classify") and "standardize" not in place
            if sees_samples and not _reads_images(stage):
                raise WearlabError(
                    f"{place} ({type(stage).__name__}) works on signals in time, but the data is an image.\n"
                    + self.advice
                )
        super().set_up(recordings)

    def split(self, evaluation: Evaluation, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        if not evaluation.spatial:
            raise WearlabError(
                "An image cannot be split by person or by time: the same ground would be on both sides.\n"
                "Use evaluation=blocks, without tune or test_dataset."
            )
        return super().split(evaluation, recordings, seed)

    def prepare(self, recording: Recording) -> WindowSet:
        """Make one window for each labelled pixel. Its time is that pixel's number in the image."""
        segmenter, codes = self.method.stages["segment"], codes_of(recording).ravel()
        pixels = np.flatnonzero(codes >= 0)
        with blamed_on("segment", segmenter):
            complete = segmenter.complete(recording)[pixels]
        inputs = extract_features(segmenter.batches(recording, pixels[complete]), self.method.fixed_features)
        truths = np.array(recording.labels, object)[codes[pixels]]
        return WindowSet.of(recording, np.column_stack([pixels, pixels + 1]), complete, inputs, truths)

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        from wearlab.pipeline.reporting.plots.maps import draw_maps

        tables = super().finish(outcome, tested, folder, title)
        tables["predictions"] = with_positions(tables["predictions"], tested)
        draw_maps(tables["predictions"], folder / "map.png", title, run_colours(tables))
        return tables

    def describe_data(self, recordings: Sequence[Recording], are_people: bool) -> str:
        sizes = dict.fromkeys("{} by {}".format(*tile_of(image).shape) for image in recordings)
        bands = [channel.name for channel in recordings[0].channels]
        return (
            f"{counted(len(recordings), 'image')} of {listed(sizes, 3, 'or')} pixels, with "
            f"{describe_classes(recordings)}. They had {counted(len(bands), 'band')} ({listed(bands)})."
        )


def with_positions(predictions: pd.DataFrame, tested: Sequence[Recording]) -> pd.DataFrame:
    """Add each pixel's row and column in its whole image."""
    tiles = {image.name: tile_of(image) for image in tested}
    corners = pd.DataFrame([(tile.top, tile.left, tile.shape[1]) for tile in tiles.values()], list(tiles))
    top, left, width = corners.loc[predictions["recording"]].to_numpy().T
    row, column = np.divmod(predictions["start_s"].to_numpy(int), width)
    return predictions.assign(row=top + row, column=left + column)


def _reads_images(stage: object) -> bool:
    return BAND in getattr(stage, "needs_kinds", ())
