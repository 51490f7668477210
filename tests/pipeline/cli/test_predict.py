import io

import numpy as np
import pandas as pd
import pytest
from generated import GENERATED, Generated

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.public.dsads import Dsads
from wearlab.datasets.signal.resampling import resample
from wearlab.datasets.simulated.emg import SimulatedEmg
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models.time_spent import time_spent
from wearlab.pipeline.models.training import train


def table_of(recording):
    return pd.DataFrame(recording.read().T, columns=[channel.name for channel in recording.channels])


@pytest.fixture(scope="module")
def model():
    return train(Job.from_arguments(parse([*GENERATED, "segment.window=100", "segment.hop=50"])))


@pytest.fixture(scope="module")
def samples():
    """48 s of each of c0, c1 and c2, from a person that the model has not seen."""
    return pd.concat(map(table_of, Generated(n_subjects=1, data_seed=9).load().recordings), ignore_index=True)


def test_order_case_units_and_extra_columns_do_not_count(model, samples):
    plain = model.predict(samples.rename(columns="{} (g)".format), rate_hz=50)
    assert ",".join(plain) == "subject,recording,start_s,end_s,prediction,confidence"
    assert plain.prediction[[0, 60, 120]].tolist() == ["c0", "c1", "c2"]
    other = (samples * 9.80665).iloc[:, ::-1].rename(columns=lambda name: f"{name.upper()} [m/s^2]")
    pd.testing.assert_frame_equal(model.predict(other.assign(time=other.index / 50, spare=1.0)), plain)


@pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")
def test_another_rate_is_converted_and_missing_samples_are_unclassified(model, samples):
    faster = pd.DataFrame(resample(samples.to_numpy().T, 50, 200).T, columns=samples.columns)
    faster.iloc[2000:2600] = np.nan
    rows = model.predict(faster, rate_hz=200)
    assert rows.prediction[[0, 10, 60, 120]].tolist() == ["c0", "unclassified", "c1", "c2"]


@pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")
@pytest.mark.parametrize(
    ("change", "rate_hz", "message"),
    [
        (lambda table: table.drop(columns="acc_y"), 50, "no channel acc_y"),
        (lambda table: table.rename(columns={"acc_y": "acc_y (counts)"}), 50, "cannot be converted"),
        (lambda table: table, None, "--rate"),
        (lambda table: table[:60], 50, "no window fits"),
    ],
)
def test_what_cannot_be_matched_is_refused(model, samples, change, rate_hz, message):
    with pytest.raises(WearlabError, match=message):
        model.predict(change(samples), rate_hz)


def test_overlapping_windows_are_counted_once():
    rows = pd.DataFrame({"recording": "r", "start_s": [0, 1, 2, 10], "prediction": list("aaba")})
    totals = time_spent(rows.assign(end_s=rows.start_s + 2))
    assert totals.to_numpy().tolist() == [["r", "a", 4.5, 2], ["r", "b", 1.5, 1]]


def test_train_and_predict_from_the_command_line(samples, tmp_path, capsys):
    assert main(["train", *GENERATED, "model=a (1)/m.wearlab", "tune.segment.window=[4,100]"]) == 0
    assert "Tuned: segment.window=100" in capsys.readouterr().out
    samples.to_csv("day.csv", index=False)
    words = ["predict", "a (1)/m.wearlab", "day.csv", "--rate", "50"]
    assert main([*words, "absent.csv", "--plot", "day.png", "--time-spent", "totals.csv"]) == 1
    printed = capsys.readouterr()
    assert "absent.csv" in printed.err
    assert len(pd.read_csv(io.StringIO(printed.out))) == 711
    assert pd.read_csv("totals.csv").seconds.tolist() == pytest.approx([48] * 3, abs=1)
    assert (tmp_path / "day.png").exists()
    assert main([*words, "--output", "day.csv"]) == 1
    assert "would be overwritten" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")
def test_a_model_predicts_on_a_raw_csv_as_its_fold_did(real_data):
    root = str(real_data("dsads"))
    settings = ["dataset=dsads", f"dataset.root={root}", "method=svm", "segment.window=125", "tracking=none"]
    held_out = ["dataset.subjects=[2,3,4]", "evaluation=holdout", "evaluation.test_subjects=[4]"]
    fold = wearlab.pipeline.run(*settings, *held_out).predictions
    assert main(["train", *settings, "dataset.subjects=[2,3]", "model=m"]) == 0
    model, predictions = wearlab.pipeline.load_model("m"), []
    for recording in Dsads(root=root, subjects=[4]).load().recordings:
        table_of(recording).iloc[:, ::-1].to_csv("raw.csv", index=False)
        predictions += model.predict("raw.csv", rate_hz=25).prediction.tolist()
    assert predictions == fold.prediction.tolist()


def test_a_detector_says_when_it_works_on_other_channels():
    model = train(
        Job.from_arguments(parse(["dataset=simulated_emg", "dataset.n_subjects=1", "dataset.minutes=0.5"]))
    )
    (recording,) = SimulatedEmg(n_subjects=1, minutes=0.5).load().recordings
    with pytest.warns(WearlabWarning) as caught:
        model.predict(recording.pick([0, 1]))
    assert any("no channel soleus, vastus" in str(warning.message) for warning in caught)
