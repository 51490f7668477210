import socket
from pathlib import Path

import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli.ui import main


def test_no_store_yet_says_how_to_make_one():
    with pytest.raises(WearlabError, match=r"no MLflow store at .*mlflow\.db.\n.*wearlab run"):
        main([])
    assert not Path("outputs").exists()


def test_a_file_that_is_no_store_is_refused():
    Path("notes.db").write_text("notes")
    with pytest.raises(WearlabError, match="not a SQLite file"):
        main(["--uri", "notes.db"])


def test_a_busy_or_impossible_port_is_refused():
    Path("runs.db").write_text("SQLite format 3")
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(WearlabError, match="is in use"):
        main(["--uri", "runs.db", "--port", str(busy.getsockname()[1])])
    with pytest.raises(WearlabError, match="no port 70000"):
        main(["--uri", "runs.db", "--port", "70000"])


def test_a_tracking_server_is_named_without_its_password(capsys, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{down.getsockname()[1]}"
        assert main(["--uri", f"http://ann:s3cret@{place}"]) == 0
    printed = capsys.readouterr()
    assert f"Open http://ann:***@{place}" in printed.out and "cannot be reached" in printed.err
    assert "s3cret" not in printed.out + printed.err
