import io
import stat
import tarfile
import zipfile

import pytest
from archives import zipped

from wearlab.datasets.fetch import archive
from wearlab.datasets.fetch.archive import BadArchive, unpacked


def unpack(tmp_path, content):
    (tmp_path / "archive").write_bytes(content)
    return unpacked(tmp_path / "archive", tmp_path / "cache", lambda name: name.endswith(".txt"))


def names(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return sorted(path.relative_to(folder).as_posix() for path in files)


def tarred(name, kind=tarfile.REGTYPE):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        item = tarfile.TarInfo(name)
        item.type, item.linkname = kind, "../elsewhere"
        tar.addfile(item)
    return buffer.getvalue()


def test_nested_archives_are_opened_and_clutter_is_not_written(tmp_path):
    inner = zipped({"d\\a.txt": "1", "__MACOSX/d/a.txt": "x", "d/._a.txt": "x"})
    folder = unpack(tmp_path, zipped({"inner.zip": inner, "more.tgz": tarred("./b.txt")}))
    assert names(folder) == ["inner/d/a.txt", "more/b.txt"]


def test_a_changed_archive_is_unpacked_anew(tmp_path):
    for content in "12":
        assert (unpack(tmp_path, zipped({"a.txt": content})) / "a.txt").read_text() == content


@pytest.mark.parametrize("name", ["../../x.txt", "a/../../../x.txt", "..\\..\\x.txt", "{}/x.txt", "C:/x.txt"])
@pytest.mark.parametrize("pack", [lambda name: zipped({"ok.txt": "1", name: "1"}), tarred])
def test_nothing_is_written_outside(tmp_path, name, pack):
    with pytest.raises(BadArchive, match="outside its folder"):
        unpack(tmp_path, pack(name.format(tmp_path)))
    assert names(tmp_path) == ["archive"]


def test_links_are_refused(tmp_path):
    link = zipfile.ZipInfo("a.txt")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    for content in zipped({link: "../x"}), tarred("a.txt", tarfile.SYMTYPE), tarred("a.txt", tarfile.LNKTYPE):
        with pytest.raises(BadArchive, match="link"):
            unpack(tmp_path, content)


def test_nested_bombs_share_one_allowance(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "ALWAYS_ALLOWED_BYTES", 2**20)
    inner = zipped({"a.txt": bytes(600_000)})
    assert unpack(tmp_path, zipped({"1.zip": inner}))
    with pytest.raises(BadArchive, match="far more"):
        unpack(tmp_path, zipped({"1.zip": inner, "2.zip": inner}))


def test_a_flipped_byte_leaves_nothing_unpacked(tmp_path):
    content = bytearray(zipped({"a.txt": "some numbers " * 9}))
    content[40] ^= 0xFF
    with pytest.raises(BadArchive, match="damaged"):
        unpack(tmp_path, content)
    assert names(tmp_path) == ["archive"]
