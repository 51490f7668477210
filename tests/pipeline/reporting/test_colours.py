from itertools import combinations

import numpy as np
import pandas as pd
from generated import GENERATED, recording
from matplotlib.colors import to_hex, to_rgb

from wearlab.pipeline.cli import main
from wearlab.pipeline.reporting.colours import ERROR, class_colours, run_colours
from wearlab.pipeline.reporting.plots.canvas import collect_figures


def test_forty_classes_differ_from_each_other_and_from_errors():
    colours = [*class_colours(f"c{n}" for n in range(40)).values(), ERROR]
    assert min(np.linalg.norm(np.subtract(to_rgb(a), to_rgb(b))) for a, b in combinations(colours, 2)) > 0.05


def test_a_label_that_is_only_predicted_moves_no_true_class():
    colours = run_colours({"predictions": pd.DataFrame({"truth": ["c", "b"], "prediction": ["a", "b"]})})
    assert colours.items() > class_colours(["b", "c"]).items()


def test_predict_colours_a_class_by_the_models_labels_whatever_the_file_holds():
    assert main(["train", *GENERATED, "model=m.wearlab"]) == 0
    loud_z = recording().signal.T * [1, 1, 3]
    pd.DataFrame(loud_z, columns=["acc_x", "acc_y", "acc_z"]).to_csv("c2.csv", index=False)
    with collect_figures() as figures:
        assert main(["predict", "m.wearlab", "c2.csv", "--rate", "50", "--plot", "one.png"]) == 0
    (legend,) = next(iter(figures.values())).legends
    assert [text.get_text() for text in legend.get_texts()] == ["c2"]
    assert to_hex(legend.get_patches()[0].get_facecolor()) == class_colours(["c0", "c1", "c2"])["c2"]
