"""Read a table of labelled intervals as text: one with a header, or an export of Audacity or ELAN."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder import sheet
from wearlab.datasets.folder.labels.headings import TimeHeading, time_heading, unit_of
from wearlab.datasets.folder.labels.positions import implied_header
from wearlab.datasets.formats.dialect import Row, is_comment, is_value
from wearlab.datasets.selection import folded

EXAMPLE = "start_s,end_s,label"
_LABEL: tuple[sheet.Pattern, ...] = (
    *sheet.LABEL,
    "annotations?|behaviou?rs?|verhalten|(label|activity|class|event|behaviou?r)_?(name|type|label)",
    lambda heading: sheet.role_in_signals(heading) == "label",
    "(sleep_?)?stage|state|phase|(trial_?)?type|condition|ereignis|tätigkeit",
)
_COLUMNS: dict[str, tuple[sheet.Pattern, ...]] = {
    "label": _LABEL,
    "first_channel": ("first_?channel",),
    "file": sheet.FILE,
    "subject": sheet.SUBJECT,
    "session": sheet.SESSION,
    "trial": ("(trial|run|take|rep|repetition)(_?(id|no|nr|number|name))?",),
    "tier": ("tier(_?(name|id))?",),
}
_REMARKS = re.compile(
    r"notes?|comments?|remarks?|kommentar|bemerkung(en)?|(an|n)otator|rater|coder|observer|file_?path|dateipfad"
)
_UNITS_BEST_FIRST = ("h:m:s", "s", "ms", "us", "ns", "", "min", "h", "m:s", "h:m", "samples", "frames")


@dataclass(frozen=True)
class LabelTable:
    """The cells of a labels table, with one row for each label."""

    path: Path
    lines: list[int]
    cells: dict[str, list[str]]
    """The columns that it has: those of `_COLUMNS` and of `headings`."""
    headings: dict[str, TimeHeading]
    """Those of "start" and of "end" or "duration", and of "start_day" and "end_day" if dates stand apart."""
    has_header: bool = True
    notes: list[str] = field(default_factory=list)

    def cell(self, name: str, row: int) -> str:
        return self.cells[name][row] if name in self.cells else ""

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def listed(self, rows: Sequence[int]) -> str:
        """Name some rows for a message, as in "lines 3, 4"."""
        lines = [str(line) for line in sorted({self.lines[row] for row in rows})]
        return f"line {lines[0]}" if len(lines) == 1 else f"lines {some(lines)}"

    def take(self, rows: Sequence[int], note: str = "") -> "LabelTable":
        """Return only these rows, with a note of why the others were left out."""
        return replace(
            self,
            lines=[self.lines[row] for row in rows],
            cells={name: [cells[row] for row in rows] for name, cells in self.cells.items()},
            notes=[*self.notes, f"{self.path.name}: {note}"] if note else self.notes,
        )


def read_label_table(path: Path, needs_label: bool = True) -> LabelTable:
    """Read a labels table. Its times are left as text."""
    # Audacity gives a label's frequencies on a line of their own, after a backslash.
    rows = [row for row in sheet.read_cells(path, EXAMPLE) if row[1][0] != "\\"]
    at = find_header(rows)
    if at is not None:
        (line, header), body = rows[at], rows[at + 1 :]
    else:
        header, body = implied_header(path, rows, EXAMPLE)
        line = body[0][0]
    body = sheet.rows_under(path, header, [row for row in body if not _is_remark(row[1])])
    times = _time_columns(path, line, header, body)
    headings = {name: heading for name, (_, heading) in times.items()}
    if body and (with_units := _with_units_row(path, body[0], times)):
        headings, body = with_units, body[1:]
    others = ["" if _side(cell) else cell for cell in header]
    named = sheet.find_columns(others, _COLUMNS)
    for name in ("label", "first_channel"):
        if len(named.get(name, ())) > 1:
            raise sheet.repeated_column(path, line, name)
    places = {name: indices[0] for name, indices in named.items()} | {n: i for n, (i, _) in times.items()}
    columns = [[cells[index] for _, cells in body] for index in range(len(header))]
    cells = {name: columns[index] for name, index in places.items()}
    table = LabelTable(path, [line for line, _ in body], cells, headings, at is not None)
    if "label" not in cells:
        spare = {
            heading: columns[index]
            for index, heading in enumerate(others)
            if heading and index not in places.values() and not time_heading(heading)
            if not _REMARKS.fullmatch(sheet.snake_case(heading))
        }
        table = _with_unnamed_labels(table, spare)
    if "tier" in table.cells and (at is None or headings["start"].is_elan or "label" not in table.cells):
        table = _with_tiers_resolved(table)
    if needs_label and "label" not in table.cells:
        raise sheet.missing_columns(path, line, ["label"], EXAMPLE)
    return table


def find_header(rows: Sequence[Row]) -> int | None:
    """Return the position of the row that names most of a labels table's columns, if any names a time."""

    def score(cells: list[str]) -> tuple[int, int]:
        if sum(map(is_value, cells)) > 1:
            return 0, 0
        sides = {"end" if side == "duration" else side for side in map(_side, cells) if side}
        return min(len(sides), 2), len(sheet.find_columns(cells, _COLUMNS))

    scores = [score(cells) for _, cells in rows[: sheet.HEAD_ROWS]]
    n_sides, n_others = best = max(scores, default=(0, 0))
    return scores.index(best) if n_sides and n_sides + n_others > 1 else None


def _side(cell: str) -> str:
    heading = time_heading(cell)
    return heading.side if heading else ""


def _is_remark(cells: list[str]) -> bool:
    return is_comment(cells) and sum(map(is_value, cells)) < 2


def _time_columns(
    path: Path, line: int, header: Sequence[str], body: Sequence[Row]
) -> dict[str, tuple[int, TimeHeading]]:
    """Choose the column for each end of the intervals, and any columns that hold their dates."""
    sides: dict[str, list[tuple[int, TimeHeading]]] = defaultdict(list)
    for index, cell in enumerate(header):
        if heading := time_heading(cell):
            sides[heading.side].append((index, heading))
    sides["end" if sides["start"] else "start"] += [] if sides["end"] else sides["offset"]
    last = "duration" if sides["duration"] and not sides["end"] else "end"
    if missing := [f"{side}_s" for side in ("start", last) if not sides[side]]:
        raise sheet.missing_columns(path, line, missing, EXAMPLE)

    def rank(column: tuple[int, TimeHeading]) -> tuple[bool, int, int]:
        return column[1].is_day, column[1].n_other_words, _UNITS_BEST_FIRST.index(column[1].unit)

    chosen = {}
    for side in ("start", last):
        best, *rest = sorted(sides[side], key=rank)
        if rest and rank(rest[0]) == rank(best) and best[1].unit != "frames":
            raise sheet.repeated_column(path, line, f"{side}_s")
        chosen[side] = best
        days = [column for column in rest + sides[""] * (side == "start") if column[1].is_day]
        # A heading such as `Tag` or `data` may be no date at all.
        if dated := [day for day in days if any(is_value(cells[day[0]]) for _, cells in body[:2])]:
            chosen[f"{side}_day"] = dated[0]
    return chosen


def _with_units_row(
    path: Path, row: Row, times: dict[str, tuple[int, TimeHeading]]
) -> dict[str, TimeHeading] | None:
    """Return the headings with the units that this row gives, or None if it is no row of units."""
    headings = {name: heading for name, (_, heading) in times.items()}
    units = {name: unit_of(row[1][index]) for name, (index, _) in times.items() if "day" not in name}
    if not all(units.values()):
        return None
    if any(headings[name].unit not in ("", unit) for name, unit in units.items()):
        raise WearlabError(f"{path}, line {row[0]}: these units are not the header's.\nCorrect one.")
    return headings | {name: replace(headings[name], unit=unit) for name, unit in units.items()}


def _with_unnamed_labels(table: LabelTable, spare: dict[str, list[str]]) -> LabelTable:
    """Find labels under other headings: ELAN's column for each tier, or the only column of text."""
    if table.headings["start"].is_elan:
        found = [
            (row, tier, cells[row])
            for row in range(len(table.lines))
            for tier, cells in spare.items()
            if cells[row]
        ]
        if not found and len(spare) == 1:
            found = [(row, tier, "") for row in range(len(table.lines)) for tier in spare]
        table = table.take([row for row, _, _ in found])
        tiers = table.cells.get("tier") or [tier for _, tier, _ in found]
        return replace(table, cells=table.cells | {"tier": tiers, "label": [label for *_, label in found]})
    texts = [name for name, cells in spare.items() if any(cell and not is_value(cell) for cell in cells)]
    if len(texts) == 1 and all(spare[texts[0]]):
        note = f"{table.path.name}: no column is headed label, so the labels were taken from '{texts[0]}'."
        return replace(table, cells=table.cells | {"label": spare[texts[0]]}, notes=[note])
    if spare:
        note = f"{table.path.name}: if {some(list(spare))} holds the labels, head that column label."
        return replace(table, notes=[note])
    return table


def _with_tiers_resolved(table: LabelTable) -> LabelTable:
    """Keep the tiers that hold classes. A tier that only marks times, with no text or a tick, is a class."""
    tiers = table.cells["tier"]
    labels = table.cells.get("label", [""] * len(tiers))
    texts = defaultdict(set)
    for tier, label in zip(tiers, labels, strict=True):
        texts[tier].add(folded(label))
    names = list(texts)
    kept = [names[index] for index in sheet.find_columns(names, {"": _LABEL}).get("", ())]
    kept = kept or [name for name in names if not _REMARKS.fullmatch(sheet.snake_case(name))] or names
    ticks = {"", "x", "y", "yes", "true", *["1"] * table.headings["start"].is_elan}
    ticked = len(kept) > 1 and all(texts[name] <= ticks for name in kept)
    labels = [
        tier if ticked or texts[tier] == {""} else label for tier, label in zip(tiers, labels, strict=True)
    ]
    table = replace(table, cells=table.cells | {"label": labels})
    if others := [f"'{name}'" for name in names if name not in kept]:
        wanted = set(kept)
        rows = [row for row, tier in enumerate(tiers) if tier in wanted]
        table = table.take(rows, f"the tier '{kept[0]}' gave the labels, and not {some(others)}.")
    if empty := [row for row, label in enumerate(table.cells["label"]) if not label]:
        rows = [row for row, label in enumerate(table.cells["label"]) if label]
        table = table.take(rows, f"annotations without text were left out ({table.listed(empty)}).")
    return table
