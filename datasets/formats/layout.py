"""Find the parts of a table among its rows: the preamble, header, units, values and footer."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.cells import decimal_mark, is_missing, is_number, parse_number
from wearlab.datasets.formats.dialect import COMMENT, Row, is_comment, is_value
from wearlab.datasets.formats.headings import Heading, apply_sites, share_axis_units, with_groups
from wearlab.datasets.formats.roles import is_text_column
from wearlab.datasets.recording import Stamps

HEAD_ROWS = 500
"""The values must begin within this many rows."""

_UNIT = re.compile(
    r"[\[(].*[\])]|[mµμunk]?(s|v|g|m|pa|ohms?|hz)|[mµμun]t"
    r"|sec\w*|\w*seconds?|(deg|rad)\w*( \w+)?|°.*|%|-|n|nm|dps"
    r"|\w+/\(?s(ec)?(\^?2|²|/s)?\)?|m ?s\^?-2|(milli|micro)?(volts?|tesla)|gauss|a\.?u\.?|counts?|ticks|lsb"
    r"|no[_ ]units?|units?|text|bpm|local_flux|(yyyy|hh)[-/:].*",
    re.IGNORECASE,
)
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?Hz", re.IGNORECASE)
_PERIOD = re.compile(r"\d[\d.,eE-]* m?s")
_CALIBRATION = {"CAL", "RAW", "UNCAL"}
_RULE = re.compile(r"[-=_*]{3,}")
_MARKER = re.compile(
    r"[@\[<*=-][\W_]*((begin|start)[ _]?(of[ _])?)?(data|values|samples|measurements?)"
    r"([ _]?(begin|start))?[\W_]*"
    r"|[\W_]*end[ _-]?(of[ _-]?)?header[\W_]*|@(relation|attribute)\s.*",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median|min(imum)?|max(imum)?"
    r"|std|sd|stdev|count):?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    headings: list[Heading]
    above: list[Row]
    """The preamble and the header."""
    sample: list[Row]
    """The first rows of values."""
    value_columns: list[int]
    """The columns that mostly hold numbers or dates."""
    fewest_cells: int
    """A row with fewer cells than this is damaged."""
    decimal: str | None
    day_first: bool | None = None
    ragged: bool = False
    """Whether rows may have any length."""
    warnings: list[str] = field(default_factory=list)
    start: Stamps | None = None
    """When the first row was measured, if the header states it."""
    path: Path | str = ""

    @property
    def first_line(self) -> int:
        return self.sample[0][0]

    def is_remark(self, cells: Sequence[str]) -> bool:
        """Return whether a row is a comment or a ruled line, rather than data whose label begins with `#`."""
        if not (is_comment(cells) or _RULE.fullmatch(cells[0])):
            return False
        return 0 in self.value_columns or not any(map(is_value, _pick(cells, self.value_columns)))

    def is_footer(self, cells: Sequence[str]) -> bool:
        """Return whether a row, if no values follow it, is a total or a closing comment."""
        column, first = next((column, cell) for column, cell in enumerate(cells) if cell)
        if _TOTAL.fullmatch(first) or self.is_remark(cells):
            return True
        if is_missing(first) or is_value(first) or not re.match(r"\W*[^\W\d]{2}", first):
            return False
        values = sum(map(is_value, _pick(cells, self.value_columns)))
        if column in self.value_columns:
            return first.endswith(":") or 2 * values <= len(self.value_columns)
        return not values and " " in first


def _pick(cells: Sequence[str], columns: Sequence[int]) -> list[str]:
    return [cells[column] for column in columns if column < len(cells)]


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _is_marker(cells: Sequence[str]) -> bool:
    """Return whether a row only announces the values, as `@DATA` and `endheader` do."""
    return bool(_MARKER.fullmatch(" ".join(cells)[:200].strip()))


def _used_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return max((column + 1 for column, cell in enumerate(cells) if cell), default=0)


def find_layout(head: Sequence[Row], path: Path | str) -> Layout:
    """Infer the layout of a table from its first non-empty rows."""
    limits.refuse_above(limits.CHANNELS, max((len(cells) for _, cells in head), default=0), "columns", path)
    body, columns = _profile(head, path)
    anchor = _first_clean_row(head, body, columns)
    width = round(median(map(_used_width, body)))
    names_at = _find_names(head[:anchor], columns, width)
    warnings = []
    if names_at is None and _only_counts_columns(head[anchor][1], head[anchor + 1 : anchor + 20]):
        names_at = anchor
        warnings.append(f"Line {head[anchor][0]} only numbers the columns, so it was read as the header.")
    if names_at is None:
        start = anchor
        while start and _is_damaged_data(head[start - 1][1], columns):
            start -= 1
        headings = [Heading() for _ in range(Counter(map(len, body)).most_common(1)[0][0])]
    else:
        headings = _headings(head, names_at, body)
        labels = [column for column, heading in enumerate(headings) if is_text_column(heading.name)]
        columns = [column for column in columns if column not in labels]
        start = names_at + 1
        while start < anchor and _annotate(headings, head[start][1]):
            start += 1
    sample = list(head[start:])
    if not sample:
        raise _no_values(path)
    # Rows may leave out their last cells only where most rows do, as with a column for notes.
    fewest = min(len(headings), round(median(map(len, body))))
    if not headings[-1].name:
        fewest = min(fewest, max([width, *(i + 1 for i, heading in enumerate(headings) if heading.name)]))
    if (named := _used_width([heading.name for heading in headings])) > fewest:
        warnings.append(f"The header has {named} names, but most rows have only {fewest} cells.")
    cells = (cell for row in body for cell in _pick(row, columns))
    share_axis_units(headings)
    return Layout(
        headings,
        list(head[:start]),
        sample,
        columns,
        fewest,
        decimal_mark(cells),
        warnings=warnings,
        path=path,
    )


def _no_values(path: Path | str) -> WearlabError:
    return WearlabError(
        f"{path}: there are no rows of numbers.\nA recording needs a row for each sample. Export it again."
    )


def _profile(head: Sequence[Row], path: Path | str) -> tuple[list[list[str]], list[int]]:
    """Return some typical rows of values, and the columns that hold the values."""
    body: list[list[str]] = []
    for _, cells in reversed(head):
        if len(body) == 21 or (len(body) > 1 and _is_header_above(cells, body)):
            break
        if body and _is_marker(cells):
            break
        if any(map(is_value, cells)) and not (is_comment(cells) and len(body) > 0 and is_value(body[0][0])):
            body.append(cells)
    body = [cells for cells in body if not is_comment(cells)] or body
    counts = Counter(column for cells in body for column, cell in enumerate(cells) if is_value(cell))
    if not counts:
        raise _no_values(path)
    return body, sorted(column for column, count in counts.items() if 2 * count >= max(counts.values()))


def _is_header_above(cells: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    alike = all(len(row) == len(cells) for row in body[-2:])
    return alike and not is_comment(cells) and all(map(_is_word, cells))


def _is_names(cells: Sequence[str], columns: Sequence[int]) -> bool:
    picked = _pick(cells, columns)
    words = sum(_is_word(cell) and not _RULE.fullmatch(cell) for cell in picked)
    unnamed_index = not cells[0] and 0 in columns
    return 2 * words > len(columns) - unnamed_index and not any(map(is_value, picked))


def _first_clean_row(head: Sequence[Row], body: Sequence[Sequence[str]], columns: Sequence[int]) -> int:
    usual = median(sum(map(is_value, _pick(cells, columns))) for cells in body)
    fallback = None
    for index, (_, cells) in enumerate(head):
        picked = _pick(cells, columns)
        if sum(map(is_value, picked)) <= usual / 2 or (is_comment(cells) and 0 in columns):
            continue
        fallback = index if fallback is None else fallback
        # A line of details such as `Subject,7` may fit the columns, but the header still follows it.
        before_header = any(
            _is_names(row, columns) and len(row) >= len(body[-1]) and not is_comment(row)
            for _, row in head[index + 1 : index + 6]
        )
        if not any(map(_is_word, picked)) and not (
            before_header and _used_width(cells) < _used_width(body[-1])
        ):
            return index
    return fallback or 0


def _is_damaged_data(cells: Sequence[str], columns: Sequence[int]) -> bool:
    picked = _pick(cells, columns)
    if is_comment(cells) or len(picked) < len(columns):
        return False
    return 2 * sum(map(is_value, picked)) > len(columns) or not any(map(_is_word, cells))


def _strip_comment_mark(cells: Sequence[str]) -> list[str]:
    if not is_comment(cells):
        return list(cells)
    return [COMMENT.sub("", cells[0], count=1) or cells[0], *cells[1:]]


def _find_names(above: Sequence[Row], columns: Sequence[int], width: int) -> int | None:
    """Find the header row: preferably a plain one, else one in a comment, else one that might be units."""
    ranked = []
    for index, (_, cells) in enumerate(above):
        if _is_marker(cells):
            continue
        if is_comment(cells):
            names = _comment_names(cells, width)
            if _used_width(names) == width and _is_names(names, columns) and not re.search("[:={]", names[0]):
                ranked.append((1 if _is_annotation(names) else 2, index))
        elif cells[0].endswith(":") or (len(cells) < max(width, 2) and re.search(r"[:=] *\d", cells[0])):
            continue
        elif _is_names(cells, columns):
            ranked.append((1, -index) if _is_annotation(cells) else (3, index))
        elif _used_width(cells) == width and _is_numbering([cell for cell in cells if is_number(cell)]):
            ranked.append((0, index))  # time,1,2,3
        elif index == len(above) - 1 and len(cells) >= max(2, width / 2) and all(map(_is_word, cells)):
            ranked.append((0, index))  # too few names: decimal commas may have split the values
    return abs(max(ranked)[1]) if ranked else None


def _comment_names(cells: Sequence[str], width: int) -> list[str]:
    names = _strip_comment_mark(cells)
    introduced = re.fullmatch(r"\W+|(headers?|columns?|fields):?", names[0], re.IGNORECASE)
    return names[1:] if introduced and _used_width(names) > width else names


def _is_numbering(cells: Sequence[str]) -> bool:
    counts = ([str(first + step) for step in range(len(cells))] for first in (0, 1))
    return len(cells) > 1 and list(cells) in counts


def _only_counts_columns(cells: Sequence[str], below: Sequence[Row]) -> bool:
    """Detect the header `0,1,2` that pandas writes for a plain array, above non-integer values."""
    numbered = _is_numbering(cells if cells[0] else cells[1:])
    return numbered and bool(below) and not any(row[-1].lstrip("-").isdigit() for _, row in below)


def _is_units(cells: Sequence[str]) -> bool:
    used = [cell for cell in _strip_comment_mark(cells) if cell]
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in used)
    return 2 * units >= len(used) and not any(map(is_value, used))


def _is_annotation(cells: Sequence[str]) -> bool:
    timing = any(_RATE.fullmatch(cell) or _PERIOD.fullmatch(cell) for cell in cells)
    return timing or set(cells) <= {"", *_CALIBRATION} or _is_units(cells)


def _annotate(headings: Sequence[Heading], cells: Sequence[str]) -> bool:
    """Apply a row between the names and the values to `headings`. Return False if it is a row of values."""
    if _is_marker(cells):
        return True
    if not _is_annotation(cells):
        if _used_width(cells) == 1 < len(headings) and _is_word(cells[0]) and not re.search(r"\d", cells[0]):
            return True  # a title: no row of values is cut to a word
        labelled = is_text_column(headings[0].name) and len(cells) > 1 and is_value(cells[1])
        return (is_comment(cells) and not labelled) or bool(_RULE.fullmatch(cells[0]))
    units = _is_units(cells)
    for heading, cell in zip(headings, _strip_comment_mark(cells), strict=False):
        if rate := _RATE.fullmatch(cell):
            heading.rate_hz = parse_number(rate[1].replace(",", ".")) or None
        elif cell in _CALIBRATION:
            heading.name += f" {cell}"
        elif units and not is_missing(cell):
            heading.unit = cell[1:-1] if cell[0] + cell[-1] in ("[]", "()") else cell
    return True


def _headings(head: Sequence[Row], names_at: int, body: Sequence[Sequence[str]]) -> list[Heading]:
    cells, width = head[names_at][1], round(median(map(_used_width, body)))
    names = _comment_names(cells, width) if is_comment(cells) else list(cells)
    firsts = [row[0] for row in reversed(body)]
    counting = all(first.isdecimal() and len(first) < 19 for first in firsts) and all(
        int(first) == int(firsts[0]) + step for step, first in enumerate(firsts)
    )
    if len(names) == width - 1 and counting and not re.search("time|sample|index", names[0], re.IGNORECASE):
        names.insert(0, "")  # R leaves its row numbers out of the header
    above = [cells for _, cells in head[max(names_at - 2, 0) : names_at]]
    if above and not is_comment(above[-1]):
        names = with_groups(names, above[-1])
    headings = [Heading(name) for name in names]
    for row in above:
        apply_sites(headings, row)
    return headings
