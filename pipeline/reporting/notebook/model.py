"""The view of a trained model."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

import pandas as pd

from wearlab.datasets.errors import some
from wearlab.datasets.recording import Channel
from wearlab.pipeline.method import Method
from wearlab.pipeline.reporting.notebook.view import View, as_text, channel_table
from wearlab.pipeline.reporting.wording import counted


class TrainedModel(Protocol):
    method: Method
    channels: Sequence[Channel]
    rate_hz: float
    labels: list[str]
    about: dict[str, Any]


def view_of(model: TrainedModel) -> View:
    about = model.about
    is_simulated, subjects = bool(about.get("simulated")), [str(own) for own in about.get("subjects", ())]
    data = str(about.get("dataset", "unknown data")) + " (a simulation)" * is_simulated
    source = f"trained on {counted(len(subjects), 'subject')} of {data}"
    if not about.get("learned", True):
        source, subjects = f"which learns nothing, set up for {data}", []
    tables = {"channels": partial(channel_table, model.channels), "stages": partial(_stages, model.method)}
    return View(
        "Model",
        f"{about.get('method', 'a method')}, {source}",
        f"{counted(len(model.labels), 'class', 'classes')}, from {counted(len(model.channels), 'channel')} "
        f"at {model.rate_hz:g} Hz",
        is_simulated,
        about.get("warnings", ()),
        about.get("left_out", ()),
        dict(tables),
        shown_tables=lambda: [as_text(name.capitalize(), make()) for name, make in tables.items()],
        remarks={
            "Classes": some(model.labels, 100),
            "Trained on": some(subjects, 100),
            "Kept for the test": some(about.get("held_out", ()), 100),
            "Tuned": " ".join(f"{key}={value}" for key, value in about.get("tuned", {}).items()),
            "Its score": about.get("score", ""),
        },
    )


def _stages(method: Method) -> pd.DataFrame:
    names = {place: type(stage).__name__ for place, stage in method.stages.items()}
    return pd.Series(names).rename_axis("step").to_frame("stage")
