"""Turn whatever names or holds recordings into the `dataset` settings of a run."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.formats.frame_rows import column_name, with_named_index
from wearlab.datasets.in_memory import Frame, Recordings
from wearlab.datasets.recording import Recording
from wearlab.pipeline.config.keywords import Keywords
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.config.python_calls import wrong_type

Source: TypeAlias = str | PathLike[str] | Sequence[Recording] | Dataset | pd.DataFrame


def dataset_keywords(source: Any, config_dirs: Sequence[Path]) -> Keywords:
    """Return `dataset`, and `dataset.root` for a path. A dataset comes before a folder of its name."""
    names = presets("dataset", config_dirs)
    if isinstance(source, Dataset) or (isinstance(source, str) and source in names):
        return {"dataset": source}
    if isinstance(source, pd.DataFrame):
        return {"dataset": frame_dataset(source, {}, None)}
    if isinstance(source, str | PathLike):
        if str(source).strip() and (path := Path(source).expanduser()).exists():
            return {"dataset": "folder", "dataset.root": path.absolute()}
        if isinstance(source, str) and (source.isidentifier() or not source.strip()):
            raise unknown_name("dataset or folder", source, names)
        raise WearlabError(f"{source}: there is no such folder or file.\nCheck the path, from {Path.cwd()}.")
    recordings = [source] if isinstance(source, Recording) else source
    if isinstance(recordings, Sequence) and recordings and all(isinstance(r, Recording) for r in recordings):
        return {"dataset": Recordings(recordings=tuple(recordings))}
    raise wrong_type(
        "The data", source, "a dataset's name, a path, a list of Recording, or wearlab.from_frame(frame, ...)"
    )


def frame_dataset(frame: Any, roles: Mapping[str, Any], columns: Any) -> Frame:
    """Return a copy of a DataFrame as a dataset. `roles` has the column of "subject", "label" and so on."""
    if not isinstance(frame, pd.DataFrame):
        raise wrong_type("frame", frame, "a pandas DataFrame with a row for each sample")
    header, named = list(with_named_index(frame.head(0)).columns), dict[str, str]()
    for role, column in roles.items():
        if not isinstance(column, str | int | tuple):
            raise wrong_type(role, column, "the name of one of the frame's columns")
        if (name := column_name(column)) not in header:
            raise unknown_name(f"{role} column", column, header)
        if name in named.values() and role != "recording":
            raise WearlabError(f"Column '{name}' is given two roles.\nGive {role} another column.")
        named[role] = name
    if isinstance(columns, list | tuple) and len(columns) == len(frame.columns):
        columns = dict(zip(frame.columns, columns, strict=True))
    if not isinstance(columns, Mapping | None):
        raise wrong_type("columns", columns, 'a word for each column, or a mapping such as {"age": "skip"}')
    time, recording = named.pop("time", None), named.pop("recording", None)
    words = {column_name(name): word for name, word in (columns or {}).items()}
    words |= {name: role for role, name in named.items()}
    return Frame(frame=frame.copy(), columns=words or None, time=time, recording=recording)
