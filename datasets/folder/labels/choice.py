"""Choose the reading and the time zone that the recordings bear out, and word any doubt."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.labels.fit import OVERHANG_S, Fit
from wearlab.datasets.folder.labels.table import LabelTable
from wearlab.datasets.folder.labels.times import DAY_S, Floats

_ZONES_S = [3600.0 * hours for hours in (*range(-12, 15), -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)]
_SAY_WHICH = "Head the columns clock_start and clock_end, or elapsed_start and elapsed_end, with any unit."


def choose_reading(table: LabelTable, fits: list[Fit], notes: list[str]) -> Fit:
    """Choose the reading that fits best, and warn if another one fits as well."""
    dated = [fit for fit in fits if fit.reading.axis == "date"]
    # Seconds from the first sample stand only if something says which recording they belong to.
    is_tied = all(len(group) == 1 for group in fits[0].groups)
    usable = [fit for fit in fits if _is_credible(fit) and (is_tied or not fit.reading.is_from_start)]
    if not any(fit.score()[0] for fit in usable):
        usable = [fit for fit in fits if _is_credible(fit) or fit.reading.is_from_start] or fits
    best = max(usable, key=Fit.score)
    if best.score() < best.perfect and dated:
        swapped = max(
            (replace(fit, swapped=True) for fit in dated if not fit.is_daily), key=Fit.score, default=best
        )
        if swapped.score()[0] > best.score()[0]:
            notes.append(
                "its dates meet the recordings' only if day and month are exchanged in one of them, so that "
                "was done. Write dates as 2024-01-31 in both to be sure."
            )
            return swapped
    if not best.score()[0]:
        # No reading fits as it is: a time zone may explain that, or else the likeliest one is reported.
        return next((fit for fit in usable if _zones_that_fit(fit)), usable[0])
    plain = next((fit for fit in usable if fit.reading.axis == "start"), None)
    if best.reading.axis == "own clock" and plain and plain.score()[0] == plain.perfect[0]:
        best = plain
    elif best.reading.is_unit_guessed and not _starts_late(best):
        notes.append(f"its times have no unit, and were read as {best.reading.name}. Head them with one.")
    rivals = [fit for fit in usable if fit is not best and fit.score() >= best.score() and _differ(fit, best)]
    if best.reading.is_from_start:
        rivals += filter(_may_be_a_diary, fits)
    if table.headings["start"].text.lower() == "start_s" and best.score() == best.perfect:
        rivals = []
    if rivals and rivals[0].reading.axis == best.reading.axis == "date" and not best.is_daily:
        row = int(np.argmax(rivals[0].times[0] != best.times[0]))
        raise WearlabError(
            f"{table.place(row)}: its date may have the day or the month first, and both fit.\n"
            "Write dates as 2024-01-31."
        )
    if rivals:
        notes.append(
            f"its times were read as {best.reading.name}, but may be {rivals[0].reading.name}. " + _SAY_WHICH
        )
    return best


def _is_credible(fit: Fit) -> bool:
    """Return whether bare numbers fit a recording's own clock too well for chance. Other readings pass."""
    if fit.reading.axis != "own clock":
        return True
    if fit.reading.is_unit_guessed and not _starts_late(fit):
        # Any large numbers are small enough in some unit, so they must reach the end of the recording.
        reach = max((run.last_shown_s for runs in fit.runs for run in runs), default=math.inf)
        return fit.score() == fit.perfect and fit.times[1].max() >= 0.9 * reach
    n_met, n_within = fit.score()
    if any(len(group) > 1 for group in fit.groups) and not _starts_late(fit):
        return False  # clocks that start near zero tie no row to a recording
    return n_met > 0 and (n_within > n_met or (_starts_late(fit) and n_met == fit.perfect[0]))


def _may_be_a_diary(fit: Fit) -> bool:
    """Return whether times that miss a recording's clock may yet be times of day, as in another zone."""
    if fit.reading.axis not in ("time of day", "date") or not fit.clocks:
        return False
    first_h = (fit.reading.starts % DAY_S).min() / 3600
    return bool(first_h >= 5 or (first_h >= 1 and _zones_that_fit(fit)))


def _starts_late(fit: Fit) -> bool:
    return all(runs[0].shown_s > runs[-1].end_s for runs in fit.runs if runs)


def _differ(one: Fit, other: Fit) -> bool:
    """Return whether two readings would put some row in noticeably different places."""

    def offsets_s(fit: Fit) -> Floats:
        origins_s = [
            next((fit.runs[at][0].shown_s for at in group if fit.runs[at]), 0) for group in fit.groups
        ]
        offsets_s: Floats = np.stack(fit.times) - np.array(origins_s)[fit.row_groups]
        return offsets_s

    apart_s = offsets_s(one) - offsets_s(other)
    if one.is_daily or other.is_daily:
        apart_s = (apart_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return bool((np.abs(apart_s) > OVERHANG_S).any())


def _possible_shifts_s(fit: Fit) -> list[float]:
    """Return the shifts of the labels that a zone could call for, where only one side is in UTC."""
    offsets_s = fit.reading.utc_offsets_s
    if fit.reading.axis not in ("date", "time of day") or fit.in_utc:
        return []
    if offsets_s is None:
        return [-zone for zone in _ZONES_S if zone] if any(s.utc_offset_s == 0 for s in fit.clocks) else []
    return [-float(offsets_s[0, 0])] if offsets_s.any() else [zone for zone in _ZONES_S if zone]


def _zones_that_fit(fit: Fit) -> list[float]:
    shifts_s = [shift_s for shift_s in _possible_shifts_s(fit) if fit.score(shift_s) == fit.perfect]
    return list({shift_s % DAY_S: shift_s for shift_s in shifts_s}.values()) if fit.is_daily else shifts_s


def zone_shift_s(table: LabelTable, fit: Fit, notes: list[str]) -> float:
    """Return the shift that brings local time to UTC or back, if exactly one fits. Warn of any doubt."""
    if table.headings["start"].utc_offset_s is not None:
        return 0.0
    score = fit.score()
    rivals = [shift_s for shift_s in _possible_shifts_s(fit) if fit.score(shift_s) >= max(score, (1, 0))]
    if not rivals:
        return 0.0
    fitting = _zones_that_fit(fit)
    if len(fitting) == 1 and not score[0]:
        notes.append(
            f"its times meet the recordings' only if they are moved by {fitting[0] / 3600:+g} h, so that was "
            f"done. {_zone_advice(fit, fitting[0])}"
        )
        return fitting[0]
    nearest_s = max(rivals, key=lambda shift_s: (fit.score(shift_s), -abs(shift_s)))
    doubt = f"{_both_ranges(fit, range(len(table.lines)))}."
    if fit.score(nearest_s)[0] > score[0]:
        raise WearlabError(
            f"{table.path}: its times seem to be off by a time zone: {doubt}\n{_zone_advice(fit, nearest_s)}"
        )
    notes.append(
        f"its times were taken as they are, but may be off by a time zone: {doubt} {_zone_advice(fit, 0)}"
    )
    return 0.0


def _zone_advice(fit: Fit, shift_s: float) -> str:
    offsets_s = fit.reading.utc_offsets_s
    zone_s = -shift_s if offsets_s is None else offsets_s[0, 0] + shift_s
    hours, minutes = divmod(round(abs(zone_s) / 60), 60)
    zone = f"UTC{'-' if zone_s < 0 else '+'}{hours:02}:{minutes:02}"
    local = "labels are" if offsets_s is None else "recording's clock is"
    return f"Only the {local} in local time. Give its zone in the headings, as in start ({zone})."


def _both_ranges(fit: Fit, rows: Sequence[int]) -> str:
    def shown(low: float, high: float, is_dated: bool) -> str:
        if fit.reading.axis == "own clock":
            return f"{low:.10g} s to {high:.10g} s"
        moments = (str(np.datetime64(round(min(abs(at), 9e9) * np.sign(at)), "s")) for at in (low, high))
        return " to ".join(text.replace("T", " ")[0 if is_dated else 11 :] for text in moments)

    starts, ends = (times[list(rows)] for times in fit.times)
    members = {member for group in set(fit.row_groups[list(rows)].tolist()) for member in fit.groups[group]}
    runs = [run for member in members for run in fit.runs[member]]
    labels = f"the labels run from {shown(starts.min(), ends.max(), fit.reading.axis == 'date')}"
    if not runs:
        return f"{labels}, but no dates or times of day were found in the recording"
    is_dated = any(stamps.kind == "date" for stamps in fit.clocks)
    recorded = shown(min(run.shown_s for run in runs), max(run.last_shown_s for run in runs), is_dated)
    return f"{labels}, and the recording{'s' * (len(members) > 1)} from {recorded}{' (UTC)' * fit.in_utc}"


def describe_mismatch(fit: Fit, rows: Sequence[int]) -> str:
    if not any(fit.runs[member] for row in rows[:1] for member in fit.groups[fit.row_groups[row]]):
        cause = "Give seconds from the first sample, or keep the recording's column of clock times."
    elif _possible_shifts_s(fit):
        cause = f"They may differ by a time zone. {_zone_advice(fit, 0)}"
    elif not fit.score()[0] and any(fit.score(zone_s) == fit.perfect for zone_s in _ZONES_S):
        cause = "The clocks seem to differ by a time zone or by daylight saving. Correct the labels."
    else:
        cause = "Check the dates, and that the labels are this recording's."
    return f"{_both_ranges(fit, rows)}.\n{cause}"
