import gzip
import zipfile

import pytest
from folders import load, noise, signal_file, summarise, write

from wearlab.datasets.errors import WearlabError

PEOPLE = "code,weight,height,age\n" + "".join(f"{n},{60 + n}.5,{160 + n % 30},{20 + n}\n" for n in range(45))


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(["A/hop/1", "A/nod/1", "B/hop/1", "B/nod/1"]):
        signal_file(tmp_path / "study" / f"{name}.csv", noise(seed))
    return tmp_path / "study"


@pytest.mark.parametrize("rate_hz", [None, 50])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("people.csv", PEOPLE),
        ("A/hop/participants.csv", "id;group\nA;left\nB;right\n"),
        ("activity_key.txt", "hopping = 1\nnodding = 2\n"),
        ("A/observations.txt", "Felt dizzy at 10:42.\nStrap loose after trial 3, tightened 2 times.\n"),
        ("features.csv", "mean_x,std_x,label\n" + "0.61,0.25,hop\n0.12,0.75,nod\n" * 200),
        ("A/notes.txt", "Fine."),
        ("A/sleep_diary.csv", "date,bed,wake\n2024-03-01,22:30,06:45\n2024-03-02,23:10,07:00\n"),
        ("A/hop/1.agd", "SQLite format 3\0"),
        ("report.html", "<html><p>Two people took part."),
        ("A/hop/2.csv", ""),
        ("A/hop/2.csv", "\r\n\r\n"),
        ("A/hop/Annotation.csv", "time,seconds_elapsed,text\n"),
        (
            "A/hop/meta/time.csv",
            '"event","experiment time","system time"\n"START",0,1.65E9\n"PAUSE",2.0,1.66E9\n',
        ),
        ("A/hop/meta/device.csv", '"property","value"\n"version","1.1.9"\n"build","1010902"\n'),
        ("A/hop/tags.csv", "1650000011.68\n1650000018.17\n1650000019.49\n"),
        ("falls.csv", "filename,start_time,end_time\nA/hop/1,0.5,1.0\nB/hop/1,0.7,1.2\n"),
        ("A/hop/settings.json", '{"rate": 50, // per second\n}'),
    ],
)
def test_a_side_file_is_listed_and_stops_nothing(study, name, text, rate_hz):
    before = summarise(load(study))
    write(study / name, text)
    loaded = load(study, rate_hz=rate_hz)
    assert summarise(loaded) == before and len(loaded.left_out) == 1 and name in loaded.left_out[0]


@pytest.mark.parametrize("name", ["A/hop/2.csv", "A/hop/extra.txt", "A/hop/info.csv"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2].rpartition(b",")[0],
        lambda data: data.replace(b"\n0.4,", b"\n0.4,oops"),
        lambda data: data[:50],
        lambda data: bytes(len(data)),
        lambda data: bytes(range(256)) * 9,
        lambda data: gzip.compress(data)[:-30],
        lambda data: b"<!DOCTYPE html><p>Sign in",
    ],
)
def test_a_damaged_recording_stops_the_run_whatever_its_name(study, name, damage):
    (study / name).write_bytes(damage((study / "A/hop/1.csv").read_bytes()))
    with pytest.raises(WearlabError, match=name):
        load(study)


def test_words_in_place_of_a_recording_are_damage(study):
    write(study / "B/nod/1.csv", "Error: the upload timed out.\n")
    with pytest.raises(WearlabError, match="no rows of numbers"):
        load(study)


def test_a_side_file_among_sensors_is_no_sensor(tmp_path):
    for name in ("wrist", "hip"):
        signal_file(tmp_path / "A" / f"{name}.csv")
    write(tmp_path / "A" / "Metadata.csv", "version,device name\n3,Phone 11\n")
    loaded = load(tmp_path, pattern="{subject}/{sensor}.csv")
    assert len(loaded.recordings[0].channels) == 6 and "A/Metadata.csv" in loaded.left_out[0]


def pack(folder, path, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.rglob("*.*")):
            archive.write(file, inside + file.relative_to(folder).as_posix())
        archive.writestr("__MACOSX/._1.csv", "?")
    return path


def samples(loaded):
    return [(r.subject, r.labels, r.channels[0].unit, r.read().tolist()) for r in loaded.recordings]


def test_packed_files_read_as_their_content(study, tmp_path):
    write(study / "channels.yaml", "acc: {unit: g}")
    write(study / "B/hop/1.labels.csv", "start_s,end_s,label\n0,1,skip\n")
    expected = samples(load(study))
    assert samples(load(pack(study, tmp_path / "whole.zip"))) == expected
    for path in study.rglob("1*.csv"):
        path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes()))
    assert samples(load(study)) == expected and "beside the unpacked" in load(study).left_out[0]
    for path in study.rglob("1*.csv"):
        path.unlink()
    assert samples(load(study)) == expected
    mixed = write(tmp_path / "mixed/channels.yaml", "acc: {unit: g}").parent
    pack(study / "A", mixed / "A.zip"), pack(study / "B", mixed / "B.zip", inside="B/")
    for root in (mixed, pack(mixed, tmp_path / "nested.zip")):
        for pattern in (None, "{subject}/{label}/*.csv"):
            assert samples(load(root, pattern=pattern)) == expected


def test_errors_name_the_file_in_the_zip(study, tmp_path):
    write(study / "A/hop/1.csv", "time_s,x\n0,1\n0.1,oops\n0.2,3\n0.3,4\n")
    with pytest.raises(WearlabError, match=r"all\.zip/A/hop/1\.csv, line 3"):
        load(pack(study, tmp_path / "all.zip"))
    (study / "A/hop/1.csv").unlink()
    (study / "B/hop/2.zip").write_bytes((tmp_path / "all.zip").read_bytes()[:-40])
    for pattern in (None, "{subject}/{label}/*/*.csv"):
        with pytest.raises(WearlabError, match=r"2\.zip: it cannot be unpacked"):
            load(study, pattern=pattern)


def test_a_recording_that_is_mostly_words_is_no_side_table(tmp_path):
    for name in ("kitchen", "garden"):
        rows = [f"Ann,{name},left,{n * n % 97}\n" for n in range(60)]
        write(tmp_path / f"{name}.csv", "".join(["user,activity,hand,force\n", *rows]))
    assert len(load(tmp_path, rate_hz=10).recordings) == 2


def test_a_recording_with_no_number_that_can_be_read_is_no_side_table(study):
    write(study / "B/odd.csv", "time,acc_x,acc_y\n" + "".join(f"0_{n},0_5,1_{n}\n" for n in range(60)))
    with pytest.raises(WearlabError, match=r"odd\.csv"):
        load(study)
