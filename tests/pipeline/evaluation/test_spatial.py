import numpy as np
import pandas as pd
import pytest
import tifffile
from generated import GENERATED
from PIL import Image

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.images import codes_of, image_recording, pixels_of
from wearlab.datasets.public.landcover import Landcover
from wearlab.pipeline.evaluation.spatial import Blocks
from wearlab.pipeline.folds import Cutting
from wearlab.pipeline.learner import Learner
from wearlab.stages.segment.patches import Patches

CODES = (1 + np.indices((44, 47))[0] // 4 % 2).astype(np.uint8)
CODES[0, :5] = 0
PIXELS = (np.random.default_rng(0).integers(0, 60, (44, 47, 3)) + 80 * CODES[..., None]).astype(np.uint8)


@pytest.fixture
def own(tmp_path):
    (folder := tmp_path / "own").mkdir()
    np.save(folder / "image.npy", PIXELS)
    np.save(folder / "labels.npy", CODES)
    return folder


def run(root, *overrides):
    usual = ("dataset=landcover", "method=glcm_svm", "tracking=none")
    given = {word.split("=")[0]: word for word in (*usual, f"dataset.root={root}", *overrides)}
    return wearlab.pipeline.run(*given.values())


@pytest.mark.parametrize(("window_px", "blocks"), [(17, Blocks()), (25, Blocks()), (17, Blocks(3, 3, 5))])
def test_no_training_window_overlaps_a_test_window(window_px, blocks):
    numbers = np.arange(44 * 47.0).reshape(44, 47)
    image = image_recording("image", {"number": numbers}, np.ones((44, 47), int), {1: "land"})

    def windows(parts):
        labelled = [(part, np.flatnonzero(codes_of(part) >= 0)) for part in parts]
        batches = (batch for part, pixels in labelled for batch in Patches(window_px).batches(part, pixels))
        return np.concatenate([batch[:, 0] for batch in batches])

    tested = []
    for fold in blocks.split([image], Cutting(), 0):
        train, test = windows(fold.train), windows(fold.test)
        assert not np.isin(np.unique(train), np.unique(test)).any()
        trained_at, tested_at = (np.array(divmod(w[:, window_px**2 // 2], 47)) for w in (train, test))
        assert np.abs(trained_at[:, :, None] - tested_at[:, None]).max(axis=0).min() == blocks.gap_px + 1
        tested += test[:, window_px**2 // 2].tolist()
    assert sorted(tested) == numbers.ravel().tolist()


def test_nothing_is_learned_from_the_test_side(own, monkeypatch):
    given, fit = [], Learner.fit
    monkeypatch.setattr(Learner, "fit", lambda *args: given.append(args[1:3]) or fit(*args))
    run(own, "evaluation.rows=1", "classify.max_cases=50")
    pixels, codes = PIXELS.copy(), CODES.copy()
    pixels[:, :31], pixels[0, 0], codes[:, :31] = 255, 0, 3 - CODES[:, :31]  # a wider range of greys, too
    np.save(own / "image.npy", pixels)
    np.save(own / "labels.npy", codes)
    run(own, "evaluation.rows=1", "classify.max_cases=50")
    (inputs, windows), (other_fold, _), (inputs_after, windows_after), (other_fold_after, _) = given
    assert np.array_equal(inputs, inputs_after)
    assert windows.equals(windows_after)
    assert not np.array_equal(other_fold, other_fold_after)


def test_an_own_image_is_mapped_with_another_classifier(own):
    result = run(own, "classify=forest", "classify.n_estimators=5", "dataset.classes={1: oak, 2: fir}")
    table = pd.read_csv(result.output_dir / "predictions.csv")
    assert len(table) == (CODES > 0).sum()
    assert table["truth"].map({"oak": 1, "fir": 2}).tolist() == CODES[table["row"], table["column"]].tolist()
    assert result.metrics["balanced_accuracy"] > 0.9
    assert (result.output_dir / "map.png").exists()
    assert "eo-learn" not in str(result.citations)


WRITERS = {
    "plain.png": lambda path: Image.fromarray(PIXELS).save(path),
    "lzw.tif": lambda path: Image.fromarray(PIXELS).save(path, compression="tiff_lzw"),
    "planes.tiff": lambda path: tifffile.imwrite(
        path, np.moveaxis(PIXELS, 2, 0), photometric="minisblack", planarconfig="separate"
    ),
    "bands_first.npy": lambda path: np.save(path, np.moveaxis(PIXELS, 2, 0) / 255),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_read_alike(name, tmp_path):
    WRITERS[name](tmp_path / name)
    Image.fromarray(CODES).save("map.png")
    (image,) = Landcover(image=name, label_image="map.png", nir=2, green=0).load().recordings
    assert np.allclose(pixels_of(image), np.moveaxis(PIXELS, 2, 0)[::-1] / 255)
    assert np.array_equal(codes_of(image) + 1, CODES)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("image", PIXELS[1:], "has the shape"),
        ("image", PIXELS.astype(np.uint16), "dataset.white"),
        ("image", np.dstack([PIXELS, PIXELS]), "dataset.nir"),
        ("image", PIXELS.astype(object), "cannot be read"),
        ("labels", PIXELS, "not colours"),
        ("labels", CODES / 3, "whole number"),
    ],
)
def test_bad_files_are_refused(own, name, values, reason):
    np.save(own / name, values)
    with pytest.raises(WearlabError, match=reason):
        Landcover(root=str(own)).load()


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ("method=forest", "the data is an image"),
        ("method=hmm_decode", "the data is an image"),
        ("features=statistics", "the data is an image"),
        ("evaluation=within_subject", "Use evaluation=blocks"),
        ("tune={classify.C:[1,10]}", "without tune"),
        ("evaluation.gap_px=40", "leave one side empty"),
        ("segment.window_px=4", "odd number"),
    ],
)
def test_what_does_not_suit_an_image_is_refused(own, override, reason):
    with pytest.raises(WearlabError, match=reason):
        run(own, override)


@pytest.mark.parametrize(
    ("override", "reason"), [("method=glcm_svm", "needs band"), ("evaluation=blocks", "cuts images")]
)
def test_what_does_not_suit_signals_is_refused(override, reason):
    with pytest.raises(WearlabError, match=reason):
        wearlab.pipeline.run(*GENERATED, override)


@pytest.mark.slow
def test_a_real_scene(real_data):
    result = run(real_data("landcover"), "dataset.subjects=[3]")
    assert result.metrics["accuracy"] >= 0.85
    assert "eo-learn" in str(result.citations)


def test_a_learning_curve_says_why_it_has_no_points(own):
    result = run(own, "learning_curve=seconds", "learning_curve_at=[5]", "evaluation.rows=1")
    assert result.tables["learning_curve"].empty
    assert "not a rectangle of an image" in result.left_out[-1]
