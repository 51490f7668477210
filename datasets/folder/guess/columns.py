"""Work out `dataset.columns` from a sample of a study's tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.sensors import SENSOR
from wearlab.datasets.formats.column_roles import TIME_ROLES, key_for
from wearlab.datasets.formats.columns import name_columns, sensor_columns, shares_time
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.naming import describe, words
from wearlab.datasets.formats.read import parts_of
from wearlab.datasets.formats.roles import Role, is_unnamed, role_of
from wearlab.datasets.formats.runs import runs_of
from wearlab.datasets.formats.stamps import usual_step
from wearlab.datasets.formats.subjects import of_first_subject
from wearlab.datasets.signal.units import factor

_SLOWEST_HZ = 4  # of the rates that differ by a factor of 1000, one lies between this and 1000 times this
_SHORTEST_RUN = 16


@dataclass
class ColumnGuess:
    by_position: list[str] = field(default_factory=list)
    by_name: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def guess_columns(tables: Sequence[Table], paths_give_labels: bool) -> ColumnGuess:
    """Return the words that these tables seem to need, and none if they are read well without."""
    guess, alike = ColumnGuess(), dict[tuple[str, ...], list[Table]]()
    for table in tables:
        named = replace(table, columns=name_columns(table.columns))
        alike.setdefault(tuple(column.name for column in named.columns), []).append(named)
    for header, same in alike.items():
        roles = [role_of(column, position) for position, column in enumerate(same[0].columns)]
        given = _given_roles(same, roles, paths_give_labels, guess.remarks)
        if given and len(alike) == 1 and all(map(is_unnamed, header)):
            guess.by_position = _for_all(given, roles, same[0])
        else:
            guess.by_name |= {key_for(header[at]): word for at, word in given.items()}
    return guess


def _given_roles(
    tables: list[Table], roles: list[Role], has_labels: bool, remarks: list[str]
) -> dict[int, str]:
    columns = tables[0].columns
    mixing = [column.name for column in sensor_columns(of_first_subject(tables[0]), roles)]
    given = {at: "sensor" for at, column in enumerate(columns) if column.name in mixing}
    clocks = [column for column, role in zip(columns, roles, strict=True) if role == "time"]
    codes = {
        at: [runs_of(table.columns[at].values)[1] for table in tables]
        for at, role in enumerate(roles)
        if at not in given and role in ("signal", "text") and all(_holds_codes(t.columns[at]) for t in tables)
    }
    has_labels = has_labels or "label" in roles
    for at in sorted(codes, key=lambda at: sum(map(len, codes[at]))):  # a subject lasts longer than a label
        is_outer = at != max(codes, key=lambda at: sum(map(len, codes[at])))
        word = _word_for_codes(codes[at], tables, is_outer, has_labels)
        if word == "skip" and len(set(codes[at][0])) > 1 and clocks and shares_time(columns[at], clocks):
            word = "sensor"
        if word != "sensor" and (word in given.values() or word in roles):
            word = "skip"
        if word != "skip" or roles[at] == "signal":
            given[at] = word
            values = some(list(dict.fromkeys(text for runs in codes[at] for text in runs)))
            remarks.append(f"Column '{columns[at].name}' holds {values}, which suggests {word}.")
    for at, column in enumerate(columns):
        if words(column.name)[:1] == ["session"] and any(
            len(runs_of(t.columns[at].values)[0]) > 1 for t in tables
        ):
            given[at] = "session"
    labels = [at for at, role in enumerate(roles) if role == "label"]
    if len(labels) > 1:
        names = [columns[at].name for at in labels]
        remarks.append(f"Several columns hold labels: {some(names)}. Choose with dataset.columns.NAME=label.")
        given |= {
            at: "label" for at in labels if words(columns[at].name) == ["restimulus"]
        }  # the corrected ones
    if clocks and not _has_rate(tables[0], given) and (word := _time_word(clocks[0])):
        given[roles.index("time")] = word
        rate_hz = 1 / (usual_step(clocks[0].values) * (factor(TIME_ROLES[word], "s") or 1))
        remarks.append(
            f"Column '{clocks[0].name}' states no unit. As {word} it gives about {rate_hz:.4g} Hz."
        )
    return given


def _holds_codes(column: Column) -> bool:
    """Return whether a column of no known kind holds text or whole numbers, in long runs."""
    values, channel = column.values, describe(column.name, column.unit, column.kind)
    if column.kind or channel.unit or channel.kind != "other":
        return False
    if values.dtype.kind == "f" and (np.nan_to_num(values) % 1).any():
        return False
    return _SHORTEST_RUN * len(runs_of(values)[0]) <= len(values)


def _word_for_codes(runs: list[list[str]], tables: list[Table], is_outer: bool, has_labels: bool) -> str:
    """Choose a role for a column of codes, from the runs of it in each table."""
    texts = {text for own in runs for text in own if text}
    is_constant = all(len(own) == 1 for own in runs)
    if len(texts) < 2 and len(tables) > 1:
        return "skip"
    if all(map(SENSOR.fullmatch, texts)) and not is_constant:
        return "sensor"
    if not any(map(known.ACTIVITY.search, texts)):
        in_name = all(own[0] in re.split(r"[\W_]+", t.path.stem) for own, t in zip(runs, tables, strict=True))
        if all(map(known.PERSON.match, texts)) or (is_outer and (in_name or not is_constant)):
            return "subject"
    return "skip" if has_labels else "label"


def _has_rate(table: Table, given: dict[int, str]) -> bool:
    kinds = {at: "ignore" if word == "skip" else word for at, word in given.items()}
    columns = [replace(column, kind=kinds.get(at, column.kind)) for at, column in enumerate(table.columns)]
    try:
        return all(track.rate_hz for track in parts_of(replace(table, columns=columns), None)[0].tracks)
    except WearlabError:
        return True  # then the unit is not what is wrong


def _time_word(clock: Column) -> str:
    """Return the unit of time that gives a rate at which wearables sample."""
    if clock.values.dtype.kind in "mM":
        return "time_s"  # dates need no unit
    step = usual_step(clock.values) if clock.values.dtype.kind in "fi" else 0.0
    fitting = (
        word for word, unit in TIME_ROLES.items() if 0 < step * (factor(unit, "s") or 1) <= 1 / _SLOWEST_HZ
    )
    return next(fitting, "")


def _for_all(given: dict[int, str], roles: list[Role], table: Table) -> list[str]:
    signals = [at for at, role in enumerate(roles) if role == "signal" and at not in given]
    names = "xyz" if len(signals) == 3 else [f"ch{number}" for number in range(1, len(signals) + 1)]
    words_at = dict(zip(signals, names, strict=True))
    words_at |= {
        at: _time_word(table.columns[at]) or "time" for at, role in enumerate(roles) if role == "time"
    }
    return [(words_at | given).get(at, "skip") for at in range(len(roles))]
