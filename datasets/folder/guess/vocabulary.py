"""Recognise the names that people give to subjects, sessions, trials and activities in paths."""

import re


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
    r"(?:train(?:ing)?|test(?:ing)?|val|valid(?:ation)?|dev|eval(?:uation)?|hold[ _-]?out)"
    r"(?:[ _-]?(?:set|data(?:set)?|split))?"
)
GROUP = _whole(
    rf"{_PERSON}|controls?|ctrl|healthy|hc|pd|stroke|young|old|elderly|adult|child|group.?|site.?|[a-z]"
)
"""What stands before the numbers of different people: `control_1` and `control_2` are not one person."""
ACTIVITY = re.compile(
    r"walk|wlk|run|jog|sit|stand|std|stair|^ups|^dws|^up|^down|lie|lying|lay|sleep|fall|adl|jump|cycl|bik"
    r"|squat|bench|curl|press|row$|push|pull|lunge|rest|idle|still|wave|clap|swipe|circle|flex|exten|fist"
    r"|grasp|pinch|open|clos|drink|eat|brush|turn|climb|swim|gait|tremor|shake|punch|kick|gehen|sitzen|stehen",
    re.IGNORECASE,
)
DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[T _-][0-2]\d(?:[-_.:]?[0-5]\d){1,2}(?:\.\d{3})?)?"
    r"|1\d{9}(?:\d{3})?)(?!\d)"
)
