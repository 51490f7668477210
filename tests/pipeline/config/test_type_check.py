import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pytest
from generated import run

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.instantiate import build
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.method import Method


class Base:
    def __init__(self, inherited: bool = True):
        self.inherited = inherited


class Own(Base):
    def __init__(
        self,
        switch: "bool" = True,
        count: int = 1,
        size: float = 1.0,
        length: int | str = 1,
        names: Sequence[str] | None = None,
        mode: Literal["on", "auto"] = "on",
        path: Path | None = None,
        unknown: "NotImported" = None,  # noqa: F821
        bare=False,
        counts: Sequence[int] = (),
        **more,
    ):
        super().__init__(**more)
        vars(self).update({name: value for name, value in locals().items() if name != "self"})


class BuiltIn(Own):
    __module__ = "wearlab.stages"


def built(kind="Own", **settings):
    return build({"_target_": f"{__name__}.{kind}", **settings}, "features")


def settings_of(words):
    return compose_settings(parse(words.split()))[0]


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        *(("switch", word, True) for word in ("yes", "On", "TRUE", 1)),
        *((name, word, False) for name in ("switch", "bare", "inherited") for word in ("no", "off")),
        ("count", 1e3, 1000),
        ("size", 2, 2),
        ("size", "1e-3", 0.001),
        ("length", "2s", "2s"),
        ("length", 250.0, 250.0),
        ("count", 97.5, 97.5),
        ("counts", [1, 97.5], [1, 97.5]),
        ("names", "no", ["no"]),
        ("names", [1, "a"], [1, "a"]),
        ("mode", "on", "on"),
        ("path", "a/b", "a/b"),
        ("unknown", "no", "no"),
        ("bare", "auto", "auto"),
        ("count", None, None),
    ],
)
def test_a_value_is_read_as_it_is_meant(name, given, meant):
    value = getattr(built(**{name: given}), name)
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("name", "given", "fix"),
    [
        ("switch", "perhaps", "true or false"),
        ("switch", 2, "true or false"),
        ("count", 2.5, "a whole number"),
        ("count", True, "a whole number"),
        ("count", "inf", "a whole number"),
        ("size", float("nan"), "a number"),
        ("size", [1], "a number"),
        ("names", [["a"]], "a list"),
        ("mode", "off", "on, or auto"),
    ],
)
def test_a_value_of_another_type_is_refused(name, given, fix):
    with pytest.raises(WearlabError, match=rf"^features.{name}=\S+ cannot work.\nGive {fix}"):
        built("BuiltIn", **{name: given})
    if type(given) is not float:  # a user's own stage takes any number
        with pytest.raises(WearlabError, match="cannot work"):
            built(**{name: given})


@pytest.mark.parametrize("setting", ["segment.window=20.0", "segment.hop=2.0", "segment.window=2.5"])
def test_a_float_is_not_a_length(setting):
    with pytest.raises(WearlabError, match=f"{setting} is not a length"):
        run(setting)


@pytest.mark.parametrize(
    ("setting", "fix"),
    [
        ("learning_curve=false", "seconds, subjects"),
        ("abstain=no", "0.05 for 5%"),
        ("onset_tolerance_s=2s", "a number of seconds"),
    ],
)
def test_a_refusal_says_what_the_setting_takes(setting, fix):
    with pytest.raises(WearlabError, match=fix):
        settings_of(setting)


@pytest.mark.parametrize(
    "words",
    [
        "clean=notch clean.notch.harmonics=2.5",
        "clean=notch clean.notch.harmonics=null",
        "method=double_hmm features.overlap=half",
        "method=double_hmm classify.variance_floor=small",
        "method=spasm detect.rhythm=perhaps",
        "method=hmm_decode decode.viterbi=perhaps",
        "classify.scale=perhaps",
        "method=svm classify.standardize=perhaps",
        "seed=1.5",
        "adapt=perhaps",
        "abstain=little",
        "tracking.enabled=perhaps",
    ],
)
def test_built_in_settings_are_checked_before_any_data(words):
    with pytest.raises(WearlabError, match=re.escape(f"{words.split()[-1]} cannot work")):
        Method.from_settings(settings_of(words))


def test_no_means_no_at_the_top_and_for_scikit_learn():
    settings = settings_of("method=svm classify.shrinking=no classify.standardize=off cache=no balance=yes")
    method = Method.from_settings(settings)
    assert method.stages["classify"].shrinking is settings["cache"] is False
    assert method.balance is True and "classify.standardize" not in method.stages


def test_pooled_no_is_pooled_false():
    said_no = run("evaluation.pooled=no", "output_dir=out")
    assert {len(fold["train_subjects"]) for fold in said_no.folds} == {1}
    assert run("evaluation.pooled=false", "output_dir=out").started == said_no.started
