"""`--channel THEIRS=OURS`: give new data's channels the names that a model knows."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.formats.naming import match_key, split_unit, words
from wearlab.datasets.recording import Channel

Renames = Mapping[str, Channel]
"""For each name in the new data, the model's channel that it is."""


def renames_of(names: Mapping[str, str] | None, wanted: Sequence[Channel]) -> Renames:
    """Find the model's channel for each `THEIRS: OURS`."""
    renames: dict[str, Channel] = {}
    for theirs, ours in (names or {}).items():
        if (channel := _named(ours, wanted)) is None:
            error = unknown_name("channel", ours, (channel.name for channel in wanted))
            raise WearlabError(f"{_flag(theirs, ours)}: the model's name comes second. {error}")
        renames[theirs] = channel
    return renames


def renamed(channels: Sequence[Channel], renames: Renames, place: str) -> list[Channel]:
    """Rename the channels, which keep their units. One whose name is thus taken makes way."""
    new: dict[int, Channel] = {}
    for theirs, ours in renames.items():
        if (own := _named(theirs, channels)) is None:
            continue
        if ours in new.values():
            raise WearlabError(f"{place}: --channel gives two of its columns as {ours.name}.\nKeep one.")
        new[channels.index(own)] = ours
    taken = {match_key(channel.name) for channel in new.values()}
    return [
        replace(new[at], unit=own.unit, rate_hz=own.rate_hz, sensor=own.sensor, former_name="")
        if at in new
        else replace(own, name=f"unused {own.name}", points="")
        if match_key(own.name) in taken
        else own
        for at, own in enumerate(channels)
    ]


def unknown_names(channels: Sequence[Channel], renames: Renames) -> list[str]:
    """Return each THEIRS that is missing although the model's own name is there: a slip could go unseen."""
    found = [ours for theirs, ours in renames.items() if _named(theirs, channels)]
    return [theirs for theirs, ours in renames.items() if ours not in found and _named(ours.name, channels)]


def flags_to_paste(channels: Sequence[Channel], wanted: Sequence[Channel]) -> str:
    """Propose a `--channel` for each missing channel, or return "" if the data has too few to spare."""
    missing = [channel for channel in wanted if not _named(channel.name, channels)]
    spare = [channel for channel in channels if not _named(channel.name, wanted)]
    if len(spare) < len(missing):
        return ""
    pairs: dict[str, str] = {}
    # The most alike are paired first, and among equals the earliest.
    for ours, theirs in sorted(((o, t) for o in missing for t in spare), key=lambda pair: -_likeness(*pair)):
        if ours.name not in pairs and theirs.name not in pairs.values():
            pairs[ours.name] = theirs.name
    return " ".join(_flag(pairs[ours.name], ours.name) for ours in missing if ours.name in pairs)


def _flag(theirs: str, ours: str) -> str:
    return f"--channel {shlex.quote(f'{theirs}={ours}')}"


def _named(name: str, channels: Sequence[Channel]) -> Channel | None:
    exact = (channel for channel in channels if channel.name == name)
    return next(exact, None) or next((c for c in channels if match_key(c.name) == match_key(name)), None)


def _likeness(ours: Channel, theirs: Channel) -> float:
    one, other = (words(split_unit(channel.name)[0]) or [""] for channel in (ours, theirs))
    is_known = "other" not in (ours.kind, theirs.kind)
    same_kind = (1 if ours.kind == theirs.kind else -1) if is_known else one[0][:1] == other[0][:1]
    same_site = bool(ours.site) and ours.site == theirs.site
    same_axis = one[-1][-1:] == other[-1][-1:]
    return 4 * same_kind + 2 * same_site + same_axis + len(set(one) & set(other)) / (len(one) + 1)
