import numpy as np
import pandas as pd
import pytest

import wearlab.pipeline
from wearlab.datasets.recording import Channel, Recording
from wearlab.pipeline.metrics import event_summary


def test_an_event_across_the_hour_counts_once_and_shares_its_seconds():
    recording = Recording("s", "r", (Channel("calf", "emg"),), 1, np.zeros((1, 7300)))
    events = pd.DataFrame({"subject": "s", "recording": "r", "start_s": [10, 3598], "end_s": [11, 3605]})
    table = event_summary.by_hour(events, [recording])
    assert table.iloc[:, 2:].to_numpy().tolist() == [[0, 3600, 2, 3], [1, 3600, 0, 5], [2, 100, 0, 0]]


@pytest.mark.parametrize("least_evidence", [4, 1e9], ids=["some", "none"])
@pytest.mark.slow
def test_the_tables_of_a_run_agree_with_its_events(tmp_path, least_evidence):
    wearlab.pipeline.run(
        "experiment=sikder2017_spasms",
        "dataset.n_subjects=1",
        "dataset.minutes=1",
        f"detect.least_evidence={least_evidence}",
        "tracking=none",
        f"output_dir={tmp_path}",
    )
    events, hours, muscles = (pd.read_csv(tmp_path / f"{n}.csv") for n in ("events", "by_hour", "by_muscle"))
    assert bool(len(events)) == (least_evidence == 4)
    assert hours["events"].sum() == len(events)
    assert hours["duration_s"].sum() == pytest.approx((events["end_s"] - events["start_s"]).sum(), abs=0.01)
    assert muscles["started"].tolist() == [(events["first_channel"] == m).sum() for m in muscles["muscle"]]
    assert len(muscles) > 1
    assert (tmp_path / "burden.png").exists()
