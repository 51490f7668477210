import hashlib
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from archives import serving, write_files, zipped

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.fetch import download
from wearlab.datasets.public.base import PublicDataset

FILES = {"top/data/s10/t1.txt": "c", "top/data/s2/t10.txt": "b", "top/data/s2/t9.txt": "a"}
ZIP = zipped(FILES)


class Toy(PublicDataset):
    name = "toy"
    layout = r"(?P<subject>s[0-9]+)/t[0-9]+\.txt"
    example = "s1/t1.txt"
    homepage = "the toy's page"


def contents(dataset):
    return "".join(file.path.read_text() for file in dataset.files())


def kept():
    return [path for path in download.data_folder().rglob("*") if path.is_file() and path.stat().st_size]


@pytest.fixture
def online(monkeypatch):
    monkeypatch.delenv("WEARLAB_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.parametrize("level", ["", "top", "top/data"])
def test_root_may_be_any_level(tmp_path, level):
    clutter = {
        "top/data/__MACOSX/s2/t9.txt": "x",
        "top/data/.old/s2/t9.txt": "x",
        "top/data/news2/t9.txt": "x",
    }
    dataset = Toy(root=str(write_files(tmp_path / "my data", FILES | clutter) / level))
    assert contents(dataset) == "abc"
    assert [(file["subject"], file.name) for file in dataset.files()][-1] == ("s10", "s10/t1.txt")


@pytest.mark.parametrize("level", ["", "43076140"])
def test_an_archive_of_any_name_works_and_root_is_left_alone(tmp_path, level):
    root = write_files(tmp_path / "root", {"43076140": zipped({"in.zip": ZIP}), "b.zip": zipped({"x": "x"})})
    assert contents(Toy(root=str(root / level))) == "abc"
    assert sorted(path.name for path in root.rglob("*")) == ["43076140", "b.zip"]


def test_the_data_folder_as_root_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "user_cache", lambda: tmp_path / "cache")
    root = write_files(download.data_folder(), {"a.zip": ZIP})
    assert contents(Toy(root=str(root))) == "abc"
    assert [path.name for path in root.iterdir()] == ["a.zip"]


@pytest.mark.parametrize("files", [FILES, {"by hand.zip": ZIP, "by hand (1).zip": ZIP}])
def test_data_placed_by_hand_works_offline(files):
    write_files(download.data_folder() / "toy", files)
    assert contents(Toy()) == "abc"
    with pytest.warns(WearlabWarning, match="url was not used"):
        Toy(url="http://127.0.0.1/unused.zip").files()


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ({}, "does not exist"),
        ({"notes.txt": "x"}, "holds no toy files, such as s1/t1.txt"),
        ({"cut.zip": ZIP[:-30]}, "cut.zip cannot be used"),
        ({"a/s1/t1.txt": "1", "b/s1/t1.txt": "2"}, "two copies"),
    ],
)
def test_a_bad_root_is_explained(tmp_path, files, problem):
    with pytest.raises(WearlabError, match=problem):
        Toy(root=str(write_files(tmp_path / "root", files))).files()


def test_offline_asks_no_server_and_says_what_to_do():
    with serving(ZIP) as (url, requests), pytest.raises(WearlabError, match="WEARLAB_OFFLINE") as error:
        Toy(url=url).files()
    assert not requests
    assert all(
        part in str(error.value) for part in (url, str(download.data_folder() / "toy"), "dataset=watch")
    )


def test_a_dataset_with_no_address_names_its_page(online):
    with pytest.raises(WearlabError, match="Get it from the toy's page"):
        Toy().files()


def test_parallel_jobs_download_once(online, capsys):
    with serving(ZIP) as (url, requests), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(contents, [Toy(url=url)] * 4)) == ["abc"] * 4
    assert len(requests) == 1
    assert contents(Toy()) == "abc"
    output = capsys.readouterr()
    assert url in output.err and not output.out


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"body": b"<html>Sign in</html>"}, "error page"),
        ({"body": b"", "status": 404}, "404"),
        ({"body": ZIP[:99], "stated_length": len(ZIP)}, "cut off"),
        ({"body": ZIP[:-30]}, "cut off"),
        ({"body": zipped({"other.zip": zipped({"x": "x"})})}, "holds no files such as"),
        ({"body": zipped(FILES | {"../x": "x"})}, "outside its folder"),
    ],
)
def test_a_bad_download_is_not_kept(online, reply, cause):
    with serving(**reply) as (url, _), pytest.raises(WearlabError, match=cause):
        Toy(url=url).files()
    assert kept() == []


@pytest.mark.parametrize("listens", [True, False])
def test_a_silent_or_closed_server_is_given_up(online, monkeypatch, listens):
    monkeypatch.setattr(download, "TIMEOUT_S", (0.1, 0.1))
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        with pytest.raises(WearlabError, match=r"(?s)the server.*dataset=watch"):
            Toy(url=f"http://127.0.0.1:{server.getsockname()[1]}/a.zip").files()


@pytest.mark.parametrize("algorithm", ["md5", "sha256"])
def test_the_checksum_guards_the_default_address(online, monkeypatch, algorithm):
    with serving(ZIP) as (url, _):
        monkeypatch.setattr(Toy, "address", url)
        monkeypatch.setattr(Toy, "checksum", f"{algorithm}:{hashlib.new(algorithm, b'other').hexdigest()}")
        with pytest.raises(WearlabError, match="checksum"):
            Toy().files()
        assert kept() == []
        monkeypatch.setattr(Toy, "checksum", f"{algorithm}:{hashlib.new(algorithm, ZIP).hexdigest()}")
        assert contents(Toy()) == "abc"


def test_another_address_has_no_checksum(online, monkeypatch):
    monkeypatch.setattr(Toy, "checksum", "md5:0")
    with serving(ZIP) as (url, _):
        assert contents(Toy(url=url)) == "abc"


def test_a_hanging_name_lookup_is_given_up(online, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_S", (0.05, 0.05))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *arguments: time.sleep(2))
    with serving(ZIP) as (url, _), pytest.raises(WearlabError, match="looked up in time"):
        Toy(url=url).files()
