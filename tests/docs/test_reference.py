"""The generated reference describes every setting, name and command, with the values that a run gets."""

import re

import pytest
from api_reference import api_reference, command_reference, commands
from docstrings import escaped
from manual import ROOT, text_of
from settings_reference import GROUPS, OF_CHOICES, group_page, preset_settings, run_settings, settings_in

import wearlab
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import BUILT_IN, description, presets

WITH_SETTINGS = [group for group in GROUPS if group not in OF_CHOICES]


def leaves(node, place):
    if isinstance(node, dict) and node:
        return {name: leaf for key in node for name, leaf in leaves(node[key], f"{place}.{key}").items()}
    return {place: node}


def test_every_group_has_a_page():
    assert set(GROUPS) == {path.parent.name for path in BUILT_IN.glob("*/*.yaml")}


@pytest.mark.parametrize("group", GROUPS)
def test_every_preset_has_a_description_and_a_section(group):
    assert [name for name, path in presets(group).items() if not description(path)] == []
    assert re.findall(r"^## `(\w+)`", group_page(group), re.MULTILINE) == list(presets(group))


def test_every_setting_has_a_description():
    settings = run_settings()
    for group in WITH_SETTINGS:
        settings += [setting for name in presets(group) for setting in preset_settings(group, name)]
    assert {"seed", "dataset.root", "clean.lowpass.high_hz", "decode.falls.peak_g"} <= {
        s.name for s in settings
    }
    assert [setting for setting in settings if not setting.meaning] == []


def test_a_setting_without_a_description_would_be_found():
    node = {"_target_": "sklearn.svm.SVC", "C": 1, "tol": 0.1}
    assert [s.meaning for s in settings_in(node, "classify", {"C": "The penalty."})] == ["The penalty.", ""]


@pytest.mark.parametrize("chosen", ["clean=morlet", "segment=sliding_450", "decode=monitor", "dataset=um"])
def test_presets_that_build_on_others_show_what_hydra_composes(chosen):
    group, name = chosen.split("=")
    composed = leaves(compose_settings(parse([chosen]))[0][group], group)
    composed = {key: value for key, value in composed.items() if not key.endswith("._target_")}
    shown = {}
    for setting in preset_settings(group, name):
        shown |= leaves(setting.default, setting.name)
    assert composed and composed.items() <= shown.items()


def test_every_environment_variable_is_described():
    sources = (
        path for folder in ("api", "datasets", "stages", "pipeline") for path in (ROOT / folder).rglob("*.py")
    )
    used = {name for path in sources for name in re.findall(r"WEARLAB_[A-Z_]+", text_of(path))}
    assert used == set(re.findall(r"WEARLAB_[A-Z_]+", text_of("docs/settings.md")))


def test_the_api_page_has_every_exported_name_with_its_parameters():
    page = api_reference()
    assert set(wearlab.__all__) - {"__version__"} <= set(re.findall(r"^### `(\w+)`", page, re.MULTILINE))
    evaluate = page.split("### `evaluate`")[1].split("###")[0]
    assert "wearlab.evaluate(method, data" in evaluate and re.search(r"`seed` .*default 0.*\n: \w", evaluate)


def test_the_commands_page_has_every_command_with_its_flags():
    assert (
        {"run", "predict", "ui"}
        <= set(commands())
        <= set(re.findall(r"`(\w+)`", text_of("docs/commands.md")))
    )
    assert "--daily" in command_reference()


def test_a_docstrings_text_stays_text():
    assert escaped("[a] < b * `[c] < d * e`") == r"\[a] &lt; b \* `[c] < d * e`"
