"""The example notebook runs in a real Jupyter kernel."""

import json
import re
from pathlib import Path

import pytest
from manual import ROOT

NOTEBOOK = ROOT / "examples/first_study.ipynb"


def test_it_is_stored_without_outputs():
    cells = json.loads(NOTEBOOK.read_bytes())["cells"]
    assert not [cell for cell in cells if cell.get("outputs") or cell.get("execution_count")]


@pytest.mark.slow
def test_it_runs_and_shows_each_value(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # or the user's own kernel and start-up files may be used
        monkeypatch.setenv(name, str(tmp_path / ".jupyter"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.NotebookClient(notebook, timeout=600).execute()

    def shown(code):
        (cell,) = (own for own in notebook.cells if own.cell_type == "code" and code in own.source)
        return cell.outputs[-1]

    assert "84 recordings of 6 subjects" in shown("data = wearlab.load").data["text/html"]
    assert "image/png" in shown("data.plot").data and "image/png" in shown("forest.plot").data
    forest, own = shown("forest = ").data["text/html"], shown("jobs=2").text
    for score in (re.search(r"accuracy (0\.\d+)", text)[1] for text in (forest, own)):
        assert float(score) > 2 / 7  # twice chance
        assert score in shown("wearlab.compare").data["text/html"]
    assert not [
        out for cell in notebook.cells for out in cell.get("outputs", ()) if out.get("name") == "stderr"
    ]
    assert "7/left_arm" in shown("predictions = ").data["text/html"]
    assert [path.name for path in Path().glob("[!.]*")] == ["shoulder.wearlab"]
