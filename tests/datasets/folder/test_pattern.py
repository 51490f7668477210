import pytest
from folders import load, pasted, signal_file, summarise, write

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.pattern import PathFacts, Pattern
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.overrides import parse


@pytest.mark.parametrize(
    ("pattern", "name", "facts"),
    [
        ("{subject}_{label}.csv", "A_stairs_up.CSV", ("A", "stairs_up", "", "", "A_stairs_up.CSV")),
        ("*_{sensor}.csv", "r1_free_acc.csv", ("", "", "", "free_acc", "r1_*.csv")),
        ("{sensor}/{subject}.{sensor}", "Acc/7.acc", ("7", "", "", "Acc", "*/7.*")),
        (".\\{Subject}\\v{session}\\*", "Zoë/V2/a", ("Zoë", "", "2", "", "Zoë/V2/a")),
        ("{subject}/{label}/*.csv", "B/run.zip/a.csv.gz", ("B", "run", "", "", "B/run.zip/a.csv.gz")),
        ("{subject}/{label}.zip/*.csv", "B/run.zip/a.csv", ("B", "run", "", "", "B/run.zip/a.csv")),
        ("[a]+ ({label}).csv", "[a]+ (x).csv", ("", "x", "", "", "[a]+ (x).csv")),
        ("{subject}/{subject}_*.csv", "A/B_1.csv", None),
        ("*.csv", "A/1.csv", None),
        ("{subject}_{label}.csv", "A_.csv", None),
        ("{subject}.csv", "A_csv", None),
    ],
)
def test_what_a_pattern_finds(pattern, name, facts):
    assert Pattern(pattern).match(name) == (facts and PathFacts(*facts))


@pytest.mark.parametrize(
    ("pattern", "says"),
    [
        ("{subjekt}/*.csv", "Did you mean subject"),
        ("**/*.csv", "one \\* for each"),
        ("{label/*", "brace"),
        (3, "Give"),
    ],
)
def test_a_pattern_that_cannot_work(pattern, says):
    with pytest.raises(WearlabError, match=says):
        Pattern(pattern)


@pytest.mark.parametrize("text", ["{subject}/*,é (1)={label}.csv", "${label}/*", "{subject}", "*"])
@pytest.mark.parametrize("flags", [[], ["test_dataset=folder"]])
def test_a_pattern_works_as_typed_and_as_it_is_stored(text, flags):
    section = "test_dataset" if flags else "dataset"
    settings, overrides = compose_settings(parse(["dataset=folder", *flags, f"{section}.pattern={text}"]))
    assert settings[section]["pattern"] == text
    if "$" not in text:
        assert compose_settings(parse(overrides))[0][section]["pattern"] == text


def test_other_files_are_counted_and_never_opened(tmp_path):
    for name in ("ann-sit-1.csv", "bob-run-1.csv"):
        signal_file(tmp_path / "raw" / name)
    write(tmp_path / "raw" / "broken.csv", "x,y\n1,2\n3")
    write(tmp_path / "backup.zip", "not a zip")
    loaded = load(tmp_path, pattern="raw/{subject}-{label}-*.csv")
    assert summarise(loaded) == [("raw/ann-sit-1.csv", "ann", "sit"), ("raw/bob-run-1.csv", "bob", "run")]
    assert loaded.left_out == ["1 file not matched by dataset.pattern: raw/broken.csv"]


def test_a_pattern_that_fits_nothing_offers_one_that_does(tmp_path):
    for name in ("U1_sit", "U1_run", "U2_sit", "U2_run"):
        signal_file(tmp_path / "raw" / f"{name}.csv")
    with pytest.raises(WearlabError, match="no file that fits") as error:
        load(tmp_path, pattern="{subject}_{label}.csv")
    assert pasted(str(error.value))[-1] == "dataset.pattern=raw/{subject}_{label}.csv"


def test_what_the_user_set_comes_before_what_was_inferred(tmp_path):
    signal_file(tmp_path / "S1_sit.csv", activity="4", user="1", visit="mon")
    signal_file(tmp_path / "S2_sit.csv", activity="4", user="7", visit="mon")
    loaded = load(tmp_path, pattern="{subject}_{label}.csv")
    assert [row[1:] for row in summarise(loaded)] == [("S1", "sit"), ("S2", "sit")]
    assert "another subject in a column" in str(loaded.warnings) and "in the path" not in loaded.left_out
    columns = {"activity": "label", "user": "subject", "visit": "session"}
    loaded = load(tmp_path, pattern="{subject}_{label}.csv", columns=columns)
    assert [(*row[1:],) for row in summarise(loaded)] == [("1", "4"), ("7", "4")]
    assert loaded.recordings[0].session == "mon"
    assert summarise(load(tmp_path, pattern="*_{label}.csv", subjects=[7])) == [("S2_sit.csv", "7", "sit")]
