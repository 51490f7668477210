"""`wearlab predict` on a folder of people."""

import io
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from generated import GENERATED, Generated

from wearlab.pipeline import load_model
from wearlab.pipeline.cli import main
from wearlab.pipeline.execution import dask_backend
from wearlab.pipeline.execution.parallel import Compute
from wearlab.pipeline.execution.surviving import map_surviving
from wearlab.pipeline.models.inputs import Reader

FRAGILE = """
import os, pathlib, signal
from wearlab.stages.protocol import Stateless

class Fragile(Stateless):
    def transform(self, samples):
        try:
            pathlib.Path(__file__).with_name("kill once").unlink()
        except FileNotFoundError:
            return samples
        os.kill(os.getpid(), signal.SIGKILL)
"""


def train(path, *settings):
    assert (
        main(["train", *GENERATED, "segment.window=100", "segment.hop=50", f"model={path}", *settings]) == 0
    )
    return str(path)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return train(tmp_path_factory.mktemp("model") / "m.wearlab")


def write(path, seed, start="2024-05-01 23:59:00"):
    samples = np.hstack([own.read() for own in Generated(n_subjects=1, data_seed=seed).load().recordings])
    table = pd.DataFrame(samples.T, columns=["acc_x (g)", "acc_y (g)", "acc_z (g)"])
    times = pd.date_range(start, periods=len(table), freq="20ms") if start else table.index / 50
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    table.assign(time=times).to_csv(path, index=False)


@pytest.fixture
def cohort():
    for seed in range(3):
        write(f"cohort/P{seed}/wrist.csv", seed)


@pytest.fixture
def reads(monkeypatch):
    names, read = [], Reader.read
    monkeypatch.setattr(Reader, "read", lambda self, given: names.append(given.name) or read(self, given))
    return names


def predicted(capsys, *words, code=0):
    capsys.readouterr()
    assert main(["predict", *words]) == code
    return capsys.readouterr()


def test_a_cohort_gets_its_people_its_clock_and_its_days(model, cohort, capsys):
    rows = pd.read_csv(io.StringIO(predicted(capsys, model, "cohort", "--daily", "daily.csv").out))
    assert list(rows)[-1] == "start_time" and rows["subject"].unique().tolist() == ["P0", "P1", "P2"]
    elapsed = pd.to_datetime(rows["start_time"]) - pd.Timestamp("2024-05-01 23:59:00")
    np.testing.assert_allclose(elapsed.dt.total_seconds(), rows["start_s"])
    days = pd.read_csv("daily.csv").groupby(["subject", "date"])["seconds"].sum()
    assert days["P1"].to_dict() == pytest.approx({"2024-05-01": 60, "2024-05-02": 84})


def test_only_a_call_with_a_clock_has_start_time(model, capsys):
    write(odd := 'a,\n"b".csv', 0, start=None)
    write("dated.csv", 0)
    assert "start_time" not in predicted(capsys, model, odd).out
    rows = pd.read_csv(io.StringIO(predicted(capsys, model, odd, "dated.csv", odd).out))
    assert rows.groupby("recording")["start_time"].count().to_dict() == {odd: 0, "dated.csv": len(rows) / 3}


@pytest.mark.parametrize(
    ("start", "spelling", "date", "warns"),
    [
        ("2024-05-01 23:59", "%m/%d/%Y %H:%M:%S.%f", "2024-05-01", False),
        ("2024-05-01 12:00", "%d.%m.%Y %H:%M:%S.%f", "2024-05-01", False),
        ("2024-05-13 12:00", "%m/%d/%Y %H:%M:%S.%f", "2024-05-13", False),
        ("2024-05-01 12:00", "%m/%d/%Y %H:%M:%S.%f", "2024-01-05", True),
    ],
)
def test_a_guess_at_the_order_of_day_and_month_is_a_warning(model, start, spelling, date, warns, capsys):
    write("a.csv", 0, start)
    pd.read_csv("a.csv", parse_dates=["time"]).to_csv("a.csv", index=False, date_format=spelling)
    printed = predicted(capsys, model, "a.csv")
    assert f",{date}T" in printed.out and ("month first" in printed.err) == warns


@pytest.mark.parametrize(
    ("files", "given", "people"),
    [
        ("c/A/week.csv c/B/week.csv c/C.csv", "c", "A B C"),
        ("c/A/week.csv c/B/week.csv", "c/A c/B", "A B"),
        ("c/A/week.csv c/B/week.csv", "c/A/week.csv c/B/week.csv", "A B"),
        ("c/raw/A/c0/1.csv c/raw/B/c1/1.csv", "c", "A B"),
        ("c/c0/A.csv c/c1/B.csv", "c", "A B"),
        ("c/A/mon.csv c/A/tue.csv", "c", "A A"),
        ("c/A.csv c/B.csv", "c.zip", "A B"),
        ("c/A/week.csv c/B/week.csv", "c.zip", "A B"),
        ("c/A/week.csv c/B/week.csv", "c c/A", "A B"),
        ("A.csv", "A.csv", "A"),
    ],
)
def test_people_are_told_apart_by_their_paths(model, files, given, people, capsys):
    for file in files.split():
        write(file, 0)
    if given == "c.zip":
        shutil.make_archive("c", "zip", base_dir="c")
    printed = predicted(capsys, model, *given.split(), "--daily", "daily.csv")
    found = pd.read_csv("daily.csv").groupby(["subject", "recording"], as_index=False)["seconds"].sum()
    assert found["subject"].tolist() == people.split() and found["seconds"].round().eq(144).all()
    assert ("--pattern" in printed.err) == (people == "A A")


@pytest.mark.parametrize(
    ("start", "jump", "no_signal_s"),
    [("2024-07-10 01:59", "1h", 3600), ("2024-03-31 01:59", "1h", 0), ("2024-07-10 12:00", "-30min", 0)],
)
def test_only_time_that_passed_has_no_signal(model, start, jump, no_signal_s, capsys):
    write("a.csv", 0, start)
    table = pd.read_csv("a.csv", parse_dates=["time"])
    table.loc[3000:, "time"] += pd.Timedelta(jump)
    table.to_csv("a.csv", index=False)
    predicted(capsys, model, "a.csv", "--daily", "daily.csv")
    assert pd.read_csv("daily.csv")["seconds"].sum() == pytest.approx(144 + no_signal_s, abs=0.1)


def test_a_zone_is_kept_from_files_and_tables_and_its_change_is_a_warning(model, capsys):
    write("a.csv", 0, pd.Timestamp("2024-03-31 01:59", tz="Europe/Berlin"))
    table = pd.read_csv("a.csv")
    zoned = table.assign(
        time=pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.tz_convert("Europe/Berlin")
    )
    zoned.to_parquet("a.parquet")
    for file in ("a.csv", "a.parquet"):
        assert "--time-zone" in predicted(capsys, model, file).err
        assert "T03:01:00.000+02:00" in predicted(capsys, model, file, "--time-zone", "Europe/Berlin").out
    for frame in (table[:2000], zoned[:2000]):
        assert load_model(model).predict(frame)["start_time"][0] == "2024-03-31T01:59:00.000+01:00"


def test_what_cannot_be_written_is_said(model, cohort, reads, monkeypatch, capsys):
    assert "cannot be written" in predicted(capsys, model, "cohort", "--daily", f"{model}/d.csv", code=1).err
    assert not reads
    monkeypatch.setenv("WEARLAB_CACHE", f"{model}/cache")
    assert "will not skip" in predicted(capsys, model, "cohort").err


def test_a_pattern_names_the_people_and_must_match(model, capsys):
    write("flat/ann_left.csv", 0)
    assert "\nann,flat/ann_left.csv," in predicted(capsys, model, "flat", "--pattern", "{subject}_*.csv").out
    assert "matches no path" in predicted(capsys, model, "flat", "--pattern", "{subject}.cwa", code=1).err


def test_a_repeated_call_reads_only_what_is_new_changed_or_failed(model, cohort, reads, capsys):
    Path("cohort/P1/wrist.csv").write_text(Path("cohort/P1/wrist.csv").read_text().replace("acc_y", "odd"))
    first = predicted(capsys, model, "cohort", code=1)
    assert "cohort/P1/wrist.csv" in first.err and "\nP0," in first.out and "\nP2," in first.out
    write("cohort/P1/wrist.csv", 1)
    write("cohort/P3/wrist.csv", 3)
    before = (edited := Path("cohort/P2/wrist.csv")).stat()
    edited.write_text(edited.read_text().replace("2024-", "2025-"))
    os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))
    reads.clear()
    again = predicted(capsys, model, "cohort")
    assert reads == [f"cohort/P{number}/wrist.csv" for number in (1, 2, 3)] and "1 of 4" in again.err
    assert again.out == predicted(capsys, model, "cohort", "--no-cache").out


def test_nothing_is_reused_from_another_model_other_facts_or_a_damaged_cache(model, reads, capsys):
    write("one/wrist.csv", 0)
    first = predicted(capsys, model, "one")
    assert predicted(capsys, model, "one") == first and len(reads) == 1
    for entry in Path(os.environ["WEARLAB_CACHE"]).glob("predictions-*"):
        entry.write_bytes(entry.read_bytes()[:-30])
    assert predicted(capsys, model, "one") == first and len(reads) == 2
    assert predicted(capsys, train("other.wearlab", "segment.hop=100"), "one").out != first.out
    Path("one/channels.yaml").write_text("acc_x: {unit: m/s^2}\n")
    assert "stated to be in m/s^2" in predicted(capsys, model, "one").err


def test_a_fault_of_our_own_costs_one_file(model, cohort, monkeypatch, capsys):
    read = Reader.read
    monkeypatch.setattr(
        Reader, "read", lambda self, given: 1 / 0 if "P0" in given.name else read(self, given)
    )
    printed = predicted(capsys, model, "cohort", code=1)
    assert "P0/wrist.csv: ZeroDivisionError" in printed.err and "\nP2," in printed.out


def test_outputs_may_lie_in_the_folder_but_never_replace_a_recording(model, cohort, capsys):
    words = [model, "cohort", "--output", "cohort/all.csv", "--daily", "cohort/days.csv"]
    rows = "".join(f"P{n % 9},w.cwa,2024-05-{1 + n % 28:02},walk,{n}.5\n" for n in range(500))
    Path("cohort/days.csv").write_text(f"subject,recording,date,label,seconds\n{rows}")
    predicted(capsys, *words, "--time-spent", "cohort/totals.csv")
    first = Path("cohort/days.csv").read_text()
    predicted(capsys, *words, "--time-spent", "cohort/totals.csv")
    assert Path("cohort/days.csv").read_text() == first
    assert "overwritten" in predicted(capsys, *words[:4], "--daily", "cohort/P2/wrist.csv", code=1).err
    assert "two outputs" in predicted(capsys, *words[:4], "--daily", "cohort/all.csv", code=1).err
    assert Path("cohort/P2/wrist.csv").read_text().startswith("acc_x")


def test_several_days_are_drawn_as_rows(model, capsys):
    write("a.csv", 0, "2024-05-01 12:00")
    write("b.csv", 1, "2024-05-03 12:00")
    pd.concat(map(pd.read_csv, ["a.csv", "b.csv"])).to_csv("week.csv", index=False)
    predicted(capsys, model, "week.csv", "--plot", "week.svg")
    drawn = Path("week.svg").read_text()
    assert all(text in drawn for text in ("Wed 2024-05-01", "Thu 2024-05-02", "Fri 2024-05-03", "no signal"))


@pytest.mark.slow
def test_a_killed_worker_changes_no_prediction(cohort, monkeypatch, capsys):
    Path("own").mkdir()
    Path("own/fragile.py").write_text(FRAGILE)
    monkeypatch.syspath_prepend(Path("own").absolute())
    model = train("m.wearlab", "method=forest", "+clean.own._target_=fragile.Fragile", "adapt=true")
    words = [model, "cohort", "--trust", "fragile.Fragile", "--pattern", "{subject}/*", "--no-cache"]
    expected = predicted(capsys, *words).out
    Path("own/kill once").touch()
    assert predicted(capsys, *words, "--jobs", "2").out == expected and not Path("own/kill once").exists()


@pytest.mark.slow
def test_a_call_that_kills_every_worker_costs_only_itself():
    def die_on_two(number):
        return os.kill(os.getpid(), signal.SIGKILL) if number == 2 else number

    outcomes = map_surviving(die_on_two, [("", (number,)) for number in range(4)], Compute(2))
    assert [outcome and outcome[0] for outcome in outcomes] == [0, 1, None, 3]


@pytest.mark.slow
def test_dask_workers_that_run_elsewhere_open_the_files(model, cohort, reads, tmp_path, capsys):
    pytest.importorskip("distributed")
    try:
        client = dask_backend.connect(1)
        client.run(os.chdir, tmp_path.parent)
        printed = predicted(capsys, model, "cohort", "--scheduler", client.scheduler.address, "--no-cache")
    finally:
        dask_backend.disconnect()
    assert not reads
    assert printed.out == predicted(capsys, model, "cohort").out
