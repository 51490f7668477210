"""The evaluation for images: test on one block of the ground, and train well away from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.images import cropped, widened
from wearlab.datasets.recording import Recording, Tile
from wearlab.pipeline.folds import Cutting, Evaluation, Fold


@dataclass
class Blocks(Evaluation):
    """Spatial block cross-validation of images: one fold for each image and block.

    Each side gets half of the gap, unlabelled, for its windows. The sides share no pixel, so their windows
    cannot overlap, however wide they are.

    Parameters
    ----------
    rows, columns : int, default=2
        The grid of blocks.
    gap_px : int, default=16
        The number of pixels between a test block and the nearest training pixel.
    """

    rows: int = 2
    columns: int = 2
    gap_px: int = 16
    subjects_apart = False
    spatial = True

    @property
    def question(self) -> str:
        return "another part of the same image"

    @property
    def cautions(self) -> list[str]:
        return ["The images tested also gave the training data. Expect less on another image."]

    @property
    def protocol(self) -> str:
        return (
            f"spatial cross-validation over {self.rows} by {self.columns} blocks of each image, with a gap "
            f"of {self.gap_px} pixels around the test block"
        )

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        for name, least in (("rows", 1), ("columns", 1), ("gap_px", 0)):
            if type(value := getattr(self, name)) is not int or value < least:
                raise WearlabError(
                    f"evaluation.{name}={value} cannot work.\nGive a whole number of at least {least}."
                )
        return [fold for image in recordings for fold in self._folds(image)]

    def _folds(self, image: Recording) -> list[Fold]:
        if (whole := image.tile) is None:
            raise WearlabError(
                "evaluation=blocks cuts images, but the data is signals in time.\n"
                "Use evaluation=loso or evaluation=within_subject."
            )
        height, width = whole.shape
        rows = pairwise(whole.top + height * n // self.rows for n in range(self.rows + 1))
        columns = pairwise(whole.left + width * n // self.columns for n in range(self.columns + 1))
        folds, margin_px = [], self.gap_px // 2
        for number, ((top, bottom), (left, right)) in enumerate(product(rows, columns), 1):
            block = Tile(top, left, bottom, right)
            rest = _around(widened(block, self.gap_px, whole), whole)
            if not rest or self.rows > height or self.columns > width:
                raise WearlabError(
                    f"{image.name}: {self.rows} by {self.columns} blocks of its {height} by {width} pixels, "
                    f"with a gap of {self.gap_px}, leave one side empty.\n"
                    "Change evaluation.rows, evaluation.columns or evaluation.gap_px."
                )
            train = [cropped(image, part, margin_px) for part in rest]
            folds.append(Fold(f"{image.name}/{number}", train, [cropped(image, block, margin_px)]))
        return folds


def _around(hole: Tile, whole: Tile) -> list[Tile]:
    """Cover what is left of `whole` around `hole` with up to four rectangles."""
    parts = (
        Tile(whole.top, whole.left, hole.top, whole.right),
        Tile(hole.top, whole.left, hole.bottom, hole.left),
        Tile(hole.top, hole.right, hole.bottom, whole.right),
        Tile(hole.bottom, whole.left, whole.bottom, whole.right),
    )
    return [part for part in parts if min(part.shape) > 0]
