import pytest
from scipy import constants

from wearlab.datasets.signal.units import factor, standard_unit

SPELLINGS = {
    "m/s^2": ["m/(s^2)", "m/s²", "m s^-2", "mps2", "m/sec^2", "m·s⁻²"],
    "deg/s": ["°/s", "dps", "degrees per second", "deg/sec"],
    "uV": ["µV", "μV", "microvolts"],
    "s": ["seconds", "sec"],
    "kOhms": [" kOhms "],
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_spellings(unit):
    assert {standard_unit(spelling) for spelling in SPELLINGS[unit]} == {unit}


def test_factors_agree_with_scipy():
    assert factor("mg", "m/s²") == pytest.approx(constants.g * constants.milli)
    assert factor("°/s", "rad/s") == pytest.approx(constants.degree)
    assert factor("gauss", "uT") == pytest.approx(100)
    assert factor("1/64g", "g") == factor("1/64 g", "g") == 1 / 64
    assert factor("g", "mV") is None
    assert factor("", "g") is None
    assert factor("bpm", "bpm") == 1
