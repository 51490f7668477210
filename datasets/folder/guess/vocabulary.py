"""Recognise the names that people give to subjects, sessions, trials and activities in paths."""

import re
from collections import defaultdict
from collections.abc import Iterable


def _whole(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{pattern})\Z", re.IGNORECASE)


_PERSON = (
    r"p|pp|pt|pat|patient|participant|part|person|proband|vp|s|sa|se|sb|sub|subj|subject|sujet|sujeto"
    r"|u|usr|user|id|vol|volunteer|male|female"
)
_SESSION = r"session|sess|ses|day|visit|week|night"
_TRIAL = r"t|tr|trial|r|run|rep|set|take|rec|recording|exp|file|sample|seg|segment|n|no"
_NUMBERED = r"[ _.-]?\d+"

PERSON_WORD, PERSON = _whole(_PERSON), _whole(rf"(?:{_PERSON}){_NUMBERED}")
SESSION_WORD = _whole(_SESSION)
SESSION = _whole(
    rf"(?:{_SESSION})(?:{_NUMBERED}|[ _-][a-z])|pre|post|baseline|follow[ _-]?up|retest|before|after"
)
TRIAL_WORD, TRIAL = _whole(_TRIAL), _whole(rf"(?:{_TRIAL}){_NUMBERED}")
LABEL_WORD = _whole(r"label|class|classe|gesture|activity|act|action|exercise|task|movement")
SPLIT = _whole(
    r"(?:train(?:ing)?|test(?:ing)?|val|valid(?:ation)?|dev|eval(?:uation)?|hold[ _-]?out"
    r"|(?:fold|split|batch)[ _-]?\d+|raw|(?:pre)?processed|filtered|clean(?:ed)?)"
    r"(?:[ _-]?(?:set|data(?:set)?|split))?"
)
GROUP = _whole(
    rf"{_PERSON}|controls?|ctrl|healthy|hc|pd|stroke|young|old|elderly|adult|child|group.?|site.?|[a-z]"
)
"""What stands before the numbers of different people: `control_1` and `control_2` are not one person."""
ACTIVITY = re.compile(
    r"walk|wlk|^wal$|^jum$|run|jog|sit(?!e)|stand|std|stair|^ups|^dws|^up|^down|lie|lying|lay|sleep|fall|adl|jump|cycl|bik"
    r"|squat|bench|curl|press|row$|push|pull|lunge|rest|idle|still|wave|clap|swipe|circle|flex|exten|fist"
    r"|grasp|pinch|open|clos|drink|eat|brush|turn|climb|swim|gait|tremor|shake|punch|kick|gehen|sitzen|stehen",
    re.IGNORECASE,
)
DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[T _-][0-2]\d(?:[-_.:]?[0-5]\d){1,2}(?:[._]\d{3})?)?"
    r"|1\d{9}(?:\d{3})?)(?!\d)"
)
ADDRESS = re.compile(r"(?<![^\W_])(?=\d*[A-F])(?=[A-F]*\d)(?:[0-9A-F]{12}|[0-9A-F]{8})(?![^\W_])")
"""A device's address or serial number."""

_PHASE = r"pre|post|baseline|follow[ _-]?up|retest|before|after|morning|evening|left|right|on|off|copy"
_WITH_SESSION = [
    re.compile(rf"(?P<named>(?:{_SESSION})[ _.-]?\d+|{_PHASE})[ _.-]+(?P<stem>.+)"),
    re.compile(
        rf"(?P<stem>.+?)[ _.-]+(?P<named>(?:{_SESSION}|trial|run|rec|take)[ _.-]?\d+|{_PHASE}|\(\d+\))"
    ),
    re.compile(r"(?P<stem>.+?)(?:[ _.-]+|(?<=\d)(?=[a-z]))(?:[dsvtr]?(?!0\d\d)\d[\d_.-]*|[a-z])(?P<named>)"),
    re.compile(r"(?P<stem>[a-z]{3,})\d(?P<named>)"),
]


def sessions_of_one_person(names: Iterable[str], only_certain: bool = False) -> list[list[str]]:
    """Group names such as `P1-1` and `P1-2`, but not `sub-1` and `sub-2`, nor the people of a few sites."""
    groups, certain = defaultdict(list), set()
    for name in names:
        matches = (pattern.fullmatch(name.casefold()) for pattern in _WITH_SESSION if not PERSON.match(name))
        match = next(filter(None, matches), None)
        stem = match["stem"] if match else name.casefold()
        groups[stem].append(name)
        if match and (match["named"] or PERSON.match(stem)):
            certain.add(stem)
    # People outnumber their sessions, while sites and cohorts do not outnumber their people.
    is_likely = not only_certain and len(groups) >= max(map(len, groups.values()), default=0)
    return [
        group
        for stem, group in groups.items()
        if len(group) > 1 and not GROUP.match(stem) and (stem in certain or is_likely)
    ]
