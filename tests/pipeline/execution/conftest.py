import pytest

from wearlab.pipeline.execution import dask_backend


@pytest.fixture(scope="module")
def client():
    pytest.importorskip("distributed")
    yield dask_backend.connect(2)
    dask_backend.disconnect()
