"""Run all the checks of a study's signal, on one reading of it. docs/checks.md has the rules."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearlab.datasets.errors import some
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import Wanted
from wearlab.datasets.signal.constant import constant_rows, label_code_warnings
from wearlab.datasets.signal.dead import with_own_dead_time
from wearlab.datasets.signal.profile import Profile, Profiler, profiles_of
from wearlab.datasets.signal.quality import fault_warnings
from wearlab.datasets.signal.scale import SensorScale, scale_of
from wearlab.datasets.signal.study_scale import scale_warnings

_ALL_CONSTANT = (
    "Every channel is constant or missing within every recording, so there is no signal, and a score means "
    "nothing. Check that the right columns are read: `wearlab inspect FILE` shows them."
)


@dataclass(frozen=True)
class Checked:
    recordings: list[Recording]
    left_out: list[str]
    warnings: list[str]
    scale: list[SensorScale]


def check_signal(
    recordings: Sequence[Recording],
    named: Wanted,
    needed: Sequence[Channel],
    profiler: Profiler = profiles_of,
) -> Checked:
    """Leave out the constant channels that are neither `named` nor `needed`, and warn of what looks wrong.

    The recordings must all have the same channels.
    """
    channels, profiles = recordings[0].channels, profiler(recordings)
    constant = constant_rows(_scored(profiles))
    warnings = [_ALL_CONSTANT] * (len(constant) == len(channels))
    dropped = [row for row in constant if not (warnings or _is_asked_for(channels[row], named, needed))]
    rows = [row for row in range(len(channels)) if row not in dropped]
    kept = [profile.pick(rows) for profile in profiles]
    warnings += [*label_code_warnings(kept), *scale_warnings(kept), *fault_warnings(kept)]
    left_out = []
    if dropped:
        left_out.append(
            f"{some([channels[row].name for row in dropped], 30)}: constant or missing within every "
            "recording, as an id or a class code is, and so no signal. "
            "To keep a channel, name it in dataset.channels."
        )
    return Checked(list(map(with_own_dead_time, kept)), left_out, warnings, scale_of(_scored(kept)))


def _scored(profiles: list[Profile]) -> list[Profile]:
    return [profile for profile in profiles if profile.recording.annotated] or profiles


def _is_asked_for(channel: Channel, named: Wanted, needed: Sequence[Channel]) -> bool:
    names = [named] if isinstance(named, str | int) else named or ()
    keys = {match_key(str(name)) for name in (*names, *(other.name for other in needed))}
    if keys & {match_key(name) for name in (channel.name, channel.former_name) if name}:
        return True
    return bool(channel.points) and any((c.kind, c.site) == (channel.kind, channel.site) for c in needed)
