from dataclasses import dataclass, replace

from studies import checked, people

from wearlab.datasets.dataset import Dataset, Source, Unusable
from wearlab.datasets.notes import collapse


def test_notes_that_differ_in_numbers_are_one_line():
    notes = [f"p{n}/t 12:30:0{n}.csv: Filled {n * 700:,} gap(s) in emg2." for n in range(1, 6)]
    (line,) = collapse(notes + notes)
    assert line.startswith("p1/t 12:30:01.csv, p2/t 12:30:02.csv, p3/t 12:30:03.csv and 2 more (5 files")
    assert line.endswith("the first is shown): Filled 700 gap(s) in emg2.")


def test_other_notes_stay_as_they_are():
    notes = [
        "a.csv: flat: emg1",
        "b.csv: flat: emg2",
        "Fold 1: odd",
        "Fold 2: odd",
        "c.csv: 1 x",
        "c.csv: 2 x",
    ]
    assert collapse(notes) == notes


def test_known_names_may_hold_anything_and_seconds_are_added():
    names = ["visit: 1", "visit: 2"]
    (line,) = collapse(["visit: 1: 1,200 s are lost", "visit: 2: 0.5 s are lost"], [*names, "visit"])
    assert line.startswith("visit: 1, visit: 2 (2 files, 1,200.5 s in all")


def test_loading_collects_and_collapses():
    notes = {"warnings": "odd", "left_out": "7 rows"}
    loaded = checked([replace(r, **{k: (f"{r.name}: {v}",) for k, v in notes.items()}) for r in people()])
    assert [line.split("(")[1] for line in loaded.warnings + loaded.left_out] == [
        "4 files): odd",
        "4 files): 7 rows",
    ]


def test_unusable_sources_can_be_counted_as_files():
    def side_table():
        raise Unusable("they are side tables", "file")

    @dataclass(kw_only=True)
    class Mixed(Dataset):
        def sources(self):
            return [Source("ann", "all", [], people), *(Source("ann", n, [], side_table) for n in "ab")]

    assert Mixed().load().left_out == ["2 files, because they are side tables: a, b"]
