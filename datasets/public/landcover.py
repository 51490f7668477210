"""Satellite scenes with a land-use class for each pixel, or the user's own image and labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.raster import read_raster
from wearlab.datasets.images import Codes, image_recording
from wearlab.datasets.public.base import PublicDataset
from wearlab.datasets.recording import Recording

BANDS = ("nir", "red", "green")
SENTINEL_BANDS = (7, 3, 2)
CLEAR_SCENES = (2, 3, 4)
CLASSES = {1: "cultivated", 2: "forest", 3: "grass", 4: "shrub", 8: "artificial"}
MOST_CLASSES = 100


@dataclass(kw_only=True)
class Landcover(PublicDataset):
    """Three Sentinel-2 scenes with a land-use class for each pixel, or your own image and labels.

    Parameters
    ----------
    image : str or None, default=None
        Your own image, as .npy, PNG or TIFF. A relative path starts at `root`, if that is set.
    label_image : str or None, default=None
        An image of the same size with a class number for each pixel. Give it together with `image`.
    nir, red, green : int or None, default=None
        The indices, from 0, of the near-infrared, red and green bands. None means 7, 3 and 2 for the
        example scenes, and 0, 1 and 2 for an image with three bands. Other images need all three.
    white : float or None, default=None
        The value of full brightness, by which the bands are divided. None means 255 for an 8-bit image,
        and 1 for any other.
    no_label : int or None, default=0
        The class number of unlabelled pixels. None makes every number a class.
    classes : mapping of int to str, or None, default=None
        Names for the class numbers, such as `{1: "coniferous", 2: "leafy"}`.
    """

    name = "landcover"
    citation = "Sentinel-2 scenes and land-use labels from the example data of eo-learn (Sinergise)"
    terms = "MIT licence, as part of eo-learn"
    layout = r"(?:(?P<labels>LULC|labels)|(?P<scenes>REFERENCE_SCENES)|image)\.(?:npy|png|tiff?)"
    example = "REFERENCE_SCENES.npy with LULC.npy, or image.tif with labels.png"
    homepage = "the example data of eo-learn, https://github.com/sentinel-hub/eo-learn"

    image: str | None = None
    label_image: str | None = None
    nir: int | None = None
    red: int | None = None
    green: int | None = None
    white: float | None = None
    no_label: int | None = 0
    classes: Mapping[int | str, str] | None = None

    def sources(self) -> Iterator[Source]:
        image, labels, is_example = self._paths()
        if not is_example:  # the example data's citation does not apply to a user's own image
            vars(self).update(citation="", terms="")
        for scene in CLEAR_SCENES if is_example else (None,):
            name = image.stem if scene is None else f"scene{scene}"
            yield Source(name, name, (image, labels), partial(self._read, name, image, labels, scene))

    def _paths(self) -> tuple[Path, Path, bool]:
        if self.image is not None and self.label_image is not None:
            folder = Path(str(self.root or "")).expanduser()
            image, label_image = (folder / Path(str(p)).expanduser() for p in (self.image, self.label_image))
            return image, label_image, False
        if self.image is not None or self.label_image is not None:
            raise WearlabError("An image needs its labels.\nGive both dataset.image and dataset.label_image.")
        files = self.files()
        images, labels = ([f for f in files if bool(f["labels"]) == wanted] for wanted in (False, True))
        if len(images) != 1 or len(labels) != 1:
            raise WearlabError(
                f"{files[0].path.parent} has {len(images)} images and {len(labels)} label images, and not "
                "one of each.\nName the two with dataset.image and dataset.label_image."
            )
        return images[0].path, labels[0].path, bool(images[0]["scenes"])

    def _read(self, name: str, image: Path, labels: Path, scene: int | None) -> list[Recording]:
        values, codes = read_raster(image), _read_codes(labels)
        if scene is not None and values.ndim == 4 and scene < len(values):
            values = values[scene]
        if values.ndim == 3 and values.shape[:2] != codes.shape and values.shape[1:] == codes.shape:
            values = np.moveaxis(values, 0, -1)
        if values.ndim != 3 or values.shape[:2] != codes.shape:
            raise WearlabError(
                f"{image} has the shape {values.shape}, and its labels {codes.shape}.\n"
                "Give an image of (height, width, bands) and labels of (height, width)."
            )
        usual = SENTINEL_BANDS if scene is not None else (0, 1, 2) if values.shape[2] == 3 else (None,) * 3
        bands = self._scale(values[..., self._band_numbers(usual, values.shape[2], image)], image)
        classes = self._classes(codes, {} if scene is None else CLASSES)
        named = dict(zip(BANDS, np.moveaxis(bands, -1, 0), strict=True))
        return [image_recording(name, named, codes, classes)]

    def _band_numbers(self, usual: tuple[int | None, ...], n_bands: int, image: Path) -> list[int]:
        given = (self.nir, self.red, self.green)
        numbers = [default if own is None else own for own, default in zip(given, usual, strict=True)]
        valid = [number for number in numbers if type(number) is int and 0 <= number < n_bands]
        if len(set(valid)) < len(BANDS):
            raise WearlabError(
                f"{image} has {n_bands} bands, and {numbers} are not three different ones of them.\n"
                "Set dataset.nir, dataset.red and dataset.green to their numbers, counting from 0."
            )
        return valid

    def _scale(self, values: NDArray[Any], image: Path) -> NDArray[np.float64]:
        """Scale to 0..1 by a fixed value, because the image's own range would leak from test pixels."""
        white = self.white if self.white is not None else 255 if values.dtype == np.uint8 else 1
        if type(white) not in (int, float) or not 0 < white < np.inf:
            raise WearlabError(f"dataset.white={white} cannot work.\nGive a positive number, such as 10000.")
        if (values > white).mean() > 0.05:
            raise WearlabError(
                f"{image} has many values above {white}, which is taken for full brightness.\n"
                "Set dataset.white to the sensor's full scale, such as 4095 or 10000."
            )
        return values.astype(np.float64) / white

    def _classes(self, codes: Codes, usual: Mapping[int, str]) -> dict[int, str]:
        given = {} if self.classes is None else self.classes
        if not isinstance(given, Mapping) or not all(str(code).lstrip("-").isdecimal() for code in given):
            raise WearlabError(
                f"dataset.classes={given} cannot work.\nName each number: {{1: coniferous, 2: leafy}}."
            )
        names = {**usual, **{int(code): str(name) for code, name in given.items()}}
        present = [code for code in np.unique(codes).tolist() if code != self.no_label]
        return {code: names.get(code, f"class{code}") for code in present}


def _read_codes(path: Path) -> Codes:
    codes = read_raster(path)
    if codes.ndim == 3 and (codes == codes[..., :1]).all():  # one band, or grey stored as colour
        codes = codes[..., 0]
    whole = codes.dtype.kind != "f" or (np.isfinite(codes) & (codes == codes.round())).all()
    if codes.ndim != 2 or not whole or len(np.unique(codes)) > MOST_CLASSES:
        raise WearlabError(
            f"{path} is not a map of at most {MOST_CLASSES} classes.\n"
            "Give one whole number for each pixel: a grey or palette image, not colours."
        )
    return codes.astype(np.int64)
