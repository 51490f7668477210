import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.text import read_tables


def read(tmp_path, content):
    paths = [tmp_path / "a.txt", tmp_path / "b.txt"]
    paths[0].write_bytes(content)
    paths[1].write_bytes(b"5,inf\n")
    return read_tables(paths, 2, ",")


@pytest.mark.parametrize("text", ["1,2\n3,4e1", "1,2\r\n3,40\r\n", "1,2\r3,40", "\n1, 2\n\n3,40 \n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_rows_stay_with_their_file_however_it_was_saved(tmp_path, text, encoding):
    first, second = read(tmp_path, text.encode(encoding))
    assert first.tolist() == [[1, 2], [3, 40]]
    np.testing.assert_array_equal(second, [[5, np.nan]])


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"1,2\n\n3", "a.txt, line 3: expected 2 numbers, found 1"),
        (b"1,2\n3,x", "a.txt, line 2: 'x' is not a number"),
        (b"1,2\n3,", "a.txt, line 2: '' is not a number"),
        (b"\n", "a.txt: the file is empty"),
    ],
)
def test_damage_is_placed(tmp_path, content, problem):
    with pytest.raises(WearlabError, match=problem):
        read(tmp_path, content)
