import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

from generated import Generated, recording

from wearlab.datasets.dataset import Dataset, Loaded, Source
from wearlab.pipeline.execution.parallel import Compute
from wearlab.pipeline.runner import Runner


@dataclass(kw_only=True)
class One(Dataset):
    given: object
    files: tuple = ()

    def sources(self):
        yield Source("S1", "walk", self.files, lambda: [self.given])


def test_samples_from_no_file_count():
    first, again, other = (Generated(data_seed=seed).load().fingerprint for seed in (0, 0, 1))
    assert first == again != other


def test_a_dataset_that_loads_in_its_own_way_gets_a_fingerprint():
    class Queried(One):
        def load(self, watch=iter):
            return Loaded([self.given])

    runner = Runner(Compute())
    for seed in (0, 1):
        runner.load(Queried(given=recording(seed=seed)))
    assert len(set(runner.fingerprints)) == 2


def test_files_keep_their_fingerprint_unless_they_have_sessions():
    Path("walk.csv").write_bytes(b"1,2,3")
    walk, files = recording(), (Path("walk.csv"),)
    facts = repr((walk.subject, walk.channels, walk.rate_hz, walk.intervals)).encode()
    released = hashlib.sha256(hashlib.sha256(b"1,2,3").digest() + facts).hexdigest()
    found = [One(given=replace(walk, session=day), files=files).load().fingerprint for day in ("", "1", "2")]
    assert found[0] == released and len(set(found)) == 3
