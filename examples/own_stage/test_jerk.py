import numpy as np
from jerk import Jerk

from wearlab.stages.conformance import check_stage


def test_it_keeps_the_rules():
    check_stage(Jerk())


def test_a_ramp_has_its_slope():
    ramp = 3 * np.arange(101) / 50
    assert np.allclose(Jerk(rate_hz=50).transform(ramp[None, None]), [[3, 3, 3]])
