import numpy as np
import pytest
from simulated_body import CHANNELS, acted

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.posture import POSTURES, PostureTree
from wearlab.stages.features.body_angles import BodyAngles

TABLE_I = {
    "stand": (88, 14, 87, 98, 22, 106),
    "sit": (85, 8, 93, 78, 77, 16),
    "squat": (87, 23, 113, 75, 109, 22),
    "lie_back": (88, 96, 8, 71, 81, 25),
    "lie_front": (87, 70, 158, 88, 89, 166),
    "lie_left": (165, 78, 84, 159, 90, 68),
    "lie_right": (12, 79, 89, 22, 80, 110),
}


def test_the_papers_mean_angles_give_its_seven_postures():
    assert PostureTree().predict(list(TABLE_I.values())).tolist() == list(TABLE_I)


@pytest.mark.parametrize("posture", POSTURES)
def test_each_posture_is_read_from_gravity_with_the_papers_angles(posture):
    angles_deg = BodyAngles(channels=CHANNELS).transform(acted([posture]).signal[None])
    assert np.abs(angles_deg - TABLE_I[posture]).max() < 30
    assert PostureTree().predict(angles_deg).tolist() == [posture]


def test_thresholds_and_names_are_settings():
    tree = PostureTree(squatting_deg=120, names={"sit": "SITTING"})
    assert tree.predict([TABLE_I["squat"]]).tolist() == ["SITTING"]
    assert "SITTING" in tree.classes_
    with pytest.raises(WearlabError, match="sitt"):
        PostureTree(names={"sitt": "x"}).predict([TABLE_I["sit"]])


def test_a_missing_thigh_is_refused():
    with pytest.raises(WearlabError, match="on the thigh"):
        BodyAngles(channels=CHANNELS[:3]).transform(acted(["sit"]).signal[None, :3])


def test_real_postures(real_data):
    settings = f"dataset.root={real_data('dsads')}", "dataset.subjects=[p4,p5]", "tracking=none"
    assert wearlab.pipeline.run("experiment=cheng2013_postures", *settings).metrics["accuracy"] >= 0.95
