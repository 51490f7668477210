import pickle
import shutil
from pathlib import Path

import pytest
from folders import write
from generated import GENERATED, run

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.tasks.classification import Classification

RELEASED = Path(__file__).parents[2] / "fixtures/releases/a3ce70f/outputs/sweep/0"


@pytest.mark.parametrize(
    "name", ["predictions.csv", "confusion.png", "report.html/a", "config.yaml", "result.json", "error.txt"]
)
def test_a_users_file_is_never_replaced(name):
    mine = write(Path("out", name), "mine")
    for overwrite in ("false", "true"):  # the first try must not make it wearlab's
        with pytest.raises(WearlabError, match=f"{Path(name).parts[0]}, which wearlab did not write"):
            run("output_dir=out", f"overwrite={overwrite}", "dataset.n_samples=1000")
    assert mine.read_text() == "mine"


def test_a_file_that_the_user_changed_is_theirs():
    run("output_dir=out")
    mine = write(Path("out/predictions.csv"), "mine")
    with pytest.raises(WearlabError, match="changed since"):
        run("output_dir=out", "overwrite=true")
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text('{"format": 1, "da')])
def test_a_run_whose_result_is_lost_can_be_repeated(damage):
    run("output_dir=out")
    mine = write(Path("out/notes.csv"), "mine")
    damage(Path("out/result.json"))
    assert run("output_dir=out").score and mine.exists()


@pytest.mark.slow
def test_a_run_that_is_stopped_while_moving_its_files_in_can_be_repeated(monkeypatch):
    move = Path.replace

    def stop(self, target):
        if target == Path("out/result.json"):
            raise KeyboardInterrupt
        return move(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop)
        assert main(["run", *GENERATED, "output_dir=out"]) == 130
    assert Path("out/predictions.csv").exists()
    assert run("output_dir=out").score


def test_a_released_folder_is_replaced_and_the_users_folders_stay():
    shutil.copytree(RELEASED, "out")
    mine = [write(Path("out", name), "mine") for name in (".staging/a", ".progress/a", "error.txt")]
    run("output_dir=out", "overwrite=true")
    assert all(path.read_text() == "mine" for path in mine)


@pytest.mark.slow
def test_a_second_run_is_kept_out_of_a_folder_in_use(monkeypatch):
    run_fold = Classification.run_fold

    def meanwhile(self, *arguments):
        monkeypatch.setattr(Classification, "run_fold", run_fold)
        with pytest.raises(WearlabError, match="Another wearlab run is using out"):
            run("output_dir=out", "seed=1", "overwrite=true")
        assert main(["run", "-m", *GENERATED, "output_dir=out", "seed=1,2"]) == 1
        return run_fold(self, *arguments)

    monkeypatch.setattr(Classification, "run_fold", meanwhile)
    assert run("output_dir=out").seed == 0


def test_resuming_unpickles_nothing_and_needs_no_cache(monkeypatch):
    run_fold, names = Classification.run_fold, []

    def stop_once(self, name, *sides):
        names.append(name)
        if len(names) == 3:
            raise KeyboardInterrupt
        return run_fold(self, name, *sides)

    monkeypatch.setattr(Classification, "run_fold", stop_once)
    assert main(["run", *GENERATED, "output_dir=out", "cache=false"]) == 130
    Path("out").rename("sent")
    unpickled = []
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, unpickled.append)
    run("output_dir=sent", "cache=false")
    assert (names, unpickled) == (["S0", "S1", "S2", "S2"], [])
