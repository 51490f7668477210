"""Find the subjects and files of a study that seem to be in another unit than the rest."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from statistics import median, median_low

from wearlab.datasets.errors import some
from wearlab.datasets.signal.gravity import gravity_in, is_about, unit_of_gravity
from wearlab.datasets.signal.profile import Profile, by_file
from wearlab.datasets.signal.sensors import SensorRows, sensors_of
from wearlab.datasets.signal.sizes import Size, against_stated_unit, least_ratio, sizes_of, usual_gravity
from wearlab.datasets.signal.unit_hints import gravity_reason, motion_reason, times

_FIX = "To correct a file, state its true unit in the column's name, as in `acc_x (m/s^2)`."
_ACTIVE_SHARE = 0.2

_Odd = list[tuple[Size, float]]


def scale_warnings(profiles: Sequence[Profile]) -> list[str]:
    """Warn of the sensors that disagree with gravity, or with the rest of the study."""
    files, sensors_by_text = by_file(profiles), defaultdict(list)
    for sensor in sensors_of(profiles[0].recording.channels):
        if sizes := sizes_of(files, sensor):
            for who, text in _findings(sizes, sensor):
                sensors_by_text[who, text.partition(" probably ")[2] or text].append((sensor, text))
    return [
        f"The scale of {some([name for s, _ in found for name in s.names], 6)} in {who} {found[0][1]} {_FIX}"
        for (who, _), found in sensors_by_text.items()
    ]


def _findings(sizes: list[Size], sensor: SensorRows) -> Iterator[tuple[str, str]]:
    """Yield who is odd, and how."""
    gravity, unit = usual_gravity(sizes, sensor), sensor.channels[0].unit
    stated = gravity_in(unit)
    if gravity and stated:
        # The stated unit tells who is right, even if that is the minority.
        is_usual = is_about(gravity, stated, 1.5)
        if is_usual or any(against_stated_unit(size, sensor) for size in sizes):
            odd = [(size, ratio) for size in sizes if (ratio := size.against_gravity(stated))]
            for who, size, ratio in _grouped(_not_by_label(odd, sizes), sizes):
                text = f"is {times(ratio)} gravity's in {unit}: {gravity_reason(size, stated)}"
                if len(odd) == len(sizes) and sensor.kind == "acc" and (true := unit_of_gravity(size.level)):
                    text += f" The setting dataset.channel_info.acc.unit={true} corrects all accelerometers."
                yield who, text
            return
    if gravity:
        odd = [(size, ratio) for size in sizes if (ratio := size.against_gravity(gravity))]
        for who, size, ratio in _grouped(_not_by_label(odd, sizes), sizes):
            yield who, f"is {times(ratio)} that in {_rest(odd, sizes)}: {gravity_reason(size, gravity)}"
        return
    odd = _odd_subjects_and_files(sizes, sensor)
    for who, _, ratio in _grouped(odd, sizes):
        yield who, f"is {times(ratio)} that in {_rest(odd, sizes)}: {motion_reason(sensor, ratio)}"


def _odd_subjects_and_files(sizes: list[Size], sensor: SensorRows) -> _Odd:
    subjects = _odd_motion(sizes, sensor, by_file=False)
    files = _odd_motion(sizes, sensor, by_file=True)
    # One odd file can make its subject look odd, or the other of two subjects.
    if not subjects or (
        len(files) <= len(subjects) and not _odd_motion(_without(files, sizes), sensor, False)
    ):
        return files
    return subjects + _odd_motion(_without(subjects, sizes), sensor, by_file=True)


def _without(odd: _Odd, sizes: Sequence[Size]) -> list[Size]:
    found = {size for size, _ in odd}
    return [size for size in sizes if size not in found]


def _not_by_label(odd: _Odd, sizes: Sequence[Size]) -> _Odd:
    """Drop the files whose level is no gravity, but is usual for their activity, as in free fall."""
    n_all, n_odd = (Counter(frozenset(s.motion) for s in group) for group in (sizes, [s for s, _ in odd]))
    return [
        (size, ratio)
        for size, ratio in odd
        if (size.is_steady and unit_of_gravity(size.level))
        or not 2 * n_odd[labels := frozenset(size.motion)] > n_all[labels] > 1
    ]


def _odd_motion(sizes: Sequence[Size], sensor: SensorRows, by_file: bool) -> _Odd:
    """Return the files, or subjects' files, whose motion stands apart from most, in the same activities."""
    least, owner = least_ratio(sensor), attrgetter("name" if by_file else "subject")
    labelled = _log_ratios(sizes, owner, _labelled_motion)
    # Without a label in common, a person at rest must not be taken for another unit.
    unlabelled = _log_ratios(sizes, owner, _turn if sensor.kind == "gyro" else _any_motion)
    odd = _apart(labelled, least * (1.3 if by_file else 1))
    loose = _apart(unlabelled, least if sensor.kind == "gyro" else max(least, 400))
    odd |= {name: ratio for name, ratio in loose.items() if name not in labelled}
    return [(size, odd[owner(size)]) for size in sizes if owner(size) in odd]


def _labelled_motion(size: Size) -> dict[str, tuple[float, float]]:
    return {label: motion for label, motion in size.motion.items() if label}


def _any_motion(size: Size) -> dict[str, tuple[float, float]]:
    quiet, active = zip(*size.motion.values(), strict=True)
    return {"": (min(quiet), max(active))}


def _turn(size: Size) -> dict[str, tuple[float, float]]:
    return {"": (size.turn, size.turn)} if size.turn else {}


def _log_ratios(
    sizes: Sequence[Size],
    owner: Callable[[Size], str],
    measure: Callable[[Size], dict[str, tuple[float, float]]],
) -> dict[str, tuple[float, float]]:
    """Return the log of each owner's motion over the usual, in the labels that others have too.

    The first of each pair is the evidence: the lesser ratio of quiet and active motion. The second is the
    estimate: the ratio of active motion.
    """
    logs: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for size in sizes:
        for label, motion in measure(size).items():
            logs[label][owner(size)].append([math.log(value) for value in motion])
    excesses = defaultdict(list)
    for by_owner in (by_owner for by_owner in logs.values() if len(by_owner) > 1):
        own = {
            name: [median_low(end) for end in zip(*pairs, strict=True)] for name, pairs in by_owner.items()
        }
        usual_quiet, usual_active = (median_low(end) for end in zip(*own.values(), strict=True))
        for name, (quiet, active) in own.items():
            excesses[name].append((usual_active, quiet - usual_quiet, active - usual_active))
    liveliest = max((usual for found in excesses.values() for usual, _, _ in found), default=0.0)
    ratios = {}
    for name, found in excesses.items():
        # How still people sit differs far more than how they walk.
        lively = [row for row in found if row[0] > liveliest + math.log(_ACTIVE_SHARE)]
        doubt = 1.0 if lively else 0.5
        ratios[name] = (
            doubt * min((median(row[end] for row in lively or found) for end in (1, 2)), key=abs),
            median(row[2] for row in lively or found),
        )
    return ratios


def _apart(logs: dict[str, tuple[float, float]], least: float) -> dict[str, float]:
    """Return the ratio of each owner that is `least` times the usual, with a clear gap between them."""
    groups: list[list[str]] = []
    for name in sorted(logs, key=logs.__getitem__):
        if not groups or logs[name][0] - logs[groups[-1][-1]][0] > 0.6 * math.log(least):
            groups.append([])
        groups[-1].append(name)
    if len(groups) < 2:
        return {}
    usual = max(groups, key=len)
    middles = [[median(logs[name][end] for name in group) for end in (0, 1)] for group in (usual, *groups)]
    return {
        name: math.exp(middle[1] - middles[0][1])
        for group, middle in zip(groups, middles[1:], strict=True)
        if abs(middle[0] - middles[0][0]) > math.log(least)
        for name in group
    }


def _grouped(odd: _Odd, sizes: Sequence[Size]) -> Iterator[tuple[str, Size, float]]:
    """Yield who is off by each factor, with a typical one of their files and its ratio."""
    groups: list[_Odd] = []
    for size, ratio in sorted(odd, key=lambda pair: pair[1]):
        if not groups or ratio > 3 * groups[-1][-1][1]:
            groups.append([])
        groups[-1].append((size, ratio))
    for group in groups:
        yield _who([size for size, _ in group], sizes), *group[len(group) // 2]


def _rest(odd: _Odd, sizes: Sequence[Size]) -> str:
    return _who(_without(odd, sizes), sizes, briefly=True)


def _who(some_sizes: Sequence[Size], sizes: Sequence[Size], briefly: bool = False) -> str:
    """Name these files: by their subject, where they are all of that subject's files."""
    if len(some_sizes) == len(sizes) > 1:
        return "every file"
    n_all, n_own = (Counter(size.subject for size in group) for group in (sizes, some_sizes))
    whole = sorted(subject for subject, n in n_own.items() if n == n_all[subject] and len(n_all) > 1)
    files = sorted(
        size.name if len(n_all) == 1 or size.subject in size.name else f"{size.name} (of {size.subject})"
        for size in some_sizes
        if size.subject not in whole
    )
    if briefly and len(whole) + len(files) > 1:
        return "the rest"
    parts = [f"subject{'s' * (len(whole) > 1)} {some(whole, 10)}"] * bool(whole) + [some(files)] * bool(files)
    return " and ".join(parts)
