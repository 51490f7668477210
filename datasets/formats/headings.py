"""What a table's header says of each column, where that takes more than one cell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from wearlab.datasets.formats.dialect import is_value
from wearlab.datasets.formats.naming import is_site, site_of, split_unit, words

_TITLE_OF_SITES = re.compile(
    r"|(sensor|body)? ?(sites?|locations?|positions?|placements?|segments?)?:?|time.*"
)
_ANGLES = {"azimuth", "yaw", "pitch", "roll"}


@dataclass
class Heading:
    """What is known of a column before its values are read."""

    name: str = ""
    unit: str = ""
    kind: str = ""
    rate_hz: float | None = None
    scale: float = 1.0
    site: str = ""
    former_name: str = ""


def rename(headings: Sequence[Heading], names: Sequence[str]) -> None:
    """Give the first columns better names, and keep those that they would have had as channels."""
    seen = Counter[str]()
    for number, (heading, name) in enumerate(zip(headings, names, strict=False), 1):
        seen[heading.name] += 1
        if name and name != heading.name:
            repeat = f" #{seen[heading.name]}" if seen[heading.name] > 1 else ""
            former = heading.name + repeat if heading.name else f"column{number}"
            heading.name, heading.former_name = name, heading.former_name or former


def spread(groups: Sequence[str], width: int) -> list[str]:
    """Return each column's group, from a row that names a group only above its first column."""
    spread_out = [""]
    for column in range(width):
        spread_out.append((groups[column] if column < len(groups) else "") or spread_out[-1])
    return spread_out[1:]


def with_groups(names: Sequence[str], upper: Sequence[str]) -> list[str]:
    """Join a two-row header where the lower row is ambiguous, keeping any title out of the names."""
    above_a_gap = not names[0] and len(upper) == len(names) and " " not in upper[0]
    if not (any(upper[1:]) or above_a_gap) or any(":" in cell or is_value(cell) for cell in upper):
        return list(names)
    counts = Counter(names)
    joined = []
    for column, (name, group) in enumerate(zip(names, spread(upper, len(names)), strict=True)):
        axis_of_sensor = name.lower() in ("x", "y", "z") and re.search("acc|gyr|mag", group, re.IGNORECASE)
        if not name:
            joined.append("".join(upper[column : column + 1]))
        else:
            joined.append(f"{group} {name}".strip() if counts[name] > 1 or axis_of_sensor else name)
    return joined


def apply_sites(headings: Sequence[Heading], cells: Sequence[str]) -> None:
    """Apply a row above the names if it gives sites. They become part of any names that are repeated."""
    used = [cell for cell in cells[1:] if cell]
    sites = {cell for cell in cells if is_site(cell)}
    is_titled = is_site(cells[0]) or _TITLE_OF_SITES.fullmatch(cells[0].lower())
    if len(sites) < (1 if is_titled else 2) or 2 * sum(map(is_site, used)) < len(used):
        return
    if any(map(is_value, cells)):
        return
    counts = Counter(heading.name for heading in headings)
    names = []
    for heading, group in zip(headings, spread(cells, len(headings)), strict=True):
        heading.site = site_of(heading.name) or site_of(group)
        names.append(f"{group} {heading.name}".strip() if heading.name and counts[heading.name] > 1 else "")
    rename(headings, names)


def share_axis_units(headings: Sequence[Heading]) -> None:
    """Give three axes the unit that only the last one states, as in `x,y,z(m/s^2)`."""
    for first, second, last in zip(headings, headings[1:], headings[2:], strict=False):
        if not last.name.endswith((")", "]", "）")) or first.unit or second.unit:
            continue
        stem, unit = split_unit(last.name)
        names = ["".join(words(name)) for name in (first.name, second.name, stem)]
        if unit and (names == [names[2][:-1] + axis for axis in "xyz"] or set(names) < _ANGLES):
            first.unit = second.unit = unit
