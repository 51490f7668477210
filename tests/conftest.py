import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def no_users_cache(tmp_path_factory):
    """For fixtures that are wider than one test."""
    os.environ["WEARLAB_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch, no_users_cache):
    """No test downloads, or touches the user's data, cache, MLflow store or outputs."""
    monkeypatch.setenv("WEARLAB_OFFLINE", "1")
    monkeypatch.setenv("WEARLAB_DATA", str(tmp_path / "wearlab-data"))
    monkeypatch.setenv("WEARLAB_CACHE", str(tmp_path / ".wearlab-cache"))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real recordings in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def real_data(shared, tmp_path_factory):
    """`real_data("dsads")` is that dataset's folder. WEARLAB_TEST_DATA keeps it unpacked between runs."""
    from filelock import FileLock

    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("WEARLAB_TEST_DATA") or base / "real")

    def unpacked(name):
        with FileLock(base / f"{name}.lock"):
            subprocess.run(["sh", shared / "data/unpack", folder, name], check=True)
        return folder / name

    return unpacked


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:  # unpacking a dataset takes seconds
            item.add_marker(pytest.mark.slow)
