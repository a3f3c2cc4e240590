"""What the usual column names mean."""

import re
import unicodedata

_TIME = frozenset(
    """time times hour hours hr hrs days weeks months years minute minutes min
    mins second seconds sec secs cycle cycles kilocycles miles mileage km kilometers kilometres
    life lifetime lifetimes ttf duration futime runtime""".split()  # noqa: SIM905
)
# These are as often a covariate as the life itself.
_MAYBE_TIME = frozenset({"age", "survival", "t", "h", "x", "day", "week", "month", "year"})
_AROUND_TIME = frozenset(
    """to of in on at or until failure failures fail test state end operating running run event
    elapsed censoring suspension service breakdown observed f s""".split()  # noqa: SIM905
)
FAILURE_FLAGS = frozenset(
    {"status", "event", "failed", "failure", "fail", "is failed", "event observed"}
)
SURVIVOR_FLAGS = frozenset({"censored", "is censored", "right censored", "suspended"})
STATUS = FAILURE_FLAGS | SURVIVOR_FLAGS | {
    "cens", "censor", "censoring", "state", "state f or s", "f or s", "f s", "f c",
}  # fmt: skip
COUNT = frozenset({
    "count", "counts", "qty", "quantity", "freq", "frequency", "number in state",
    "number of units", "number of items", "no of units", "num units", "n units", "unit count",
})  # fmt: skip
_MAYBE_COUNT = re.compile(
    r"\b(n|num|number|units|weights?|wt|counts?|qty|quantity|freq\w*|anzahl|pcs|pieces|size"
    r"|survivors|suspensions)\b"
)
_MAYBE_STATUS = re.compile(
    r"\b(fail|cens|susp|surviv|event|status|dead|death|died|delta|mode$|outcome|result|observed)"
)
_INDEX = re.compile(
    r"|(rownames?|row names|index|idx|obs|observation|unnamed \d+|no|nr|sn|s n|.*\bid"
    r"|(row|unit|item|sample|serial|specimen|case|part)( (no|nr|num|number))?)"
)
_GROUP = re.compile(
    r"\b(group|batch|lot|product|treat\w*|arm|supplier|vendor|model|design|site|line|sex|brand"
    r"|volt\w*|temp\w*|celsius|stress|material|version)\b"
)
_EARLIER = re.compile(
    r"(last inspect\w+|left|lower)( (time|bound|limit|end))?|(time|t) (left|lower)"
)
_LATER = re.compile(r"(right|upper)( (time|bound|limit|end))?|(time|t) (right|upper)")
_START = re.compile(r"(state )?(start|entry|begin)( time)?|(time|t) (start|entry)")


def plain_name(name: str) -> str:
    """Lower-case words, without a unit in brackets: "Time (h)" is "time"."""
    name = re.sub(r"[(\[].*[)\]]", " ", unicodedata.normalize("NFKC", name[:200]))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def is_time(name: str) -> bool:
    words = set(plain_name(name).split())
    return bool(words & _TIME) and words <= _TIME | _MAYBE_TIME | _AROUND_TIME


def may_be_time(name: str) -> bool:
    words = set(plain_name(name).split())
    return is_time(name) or (bool(words & _MAYBE_TIME) and words <= _MAYBE_TIME | _AROUND_TIME)


def mentions_time(name: str) -> bool:
    return bool(_TIME.intersection(plain_name(name).split()))


def names_survivors(name: str) -> bool:
    """As in "Suspension times"; "Time to failure or censoring" names both kinds."""
    plain = plain_name(name)
    return bool(re.search(r"\b(cens|susp|survivor)", plain)) and not re.search("fail|event", plain)


def may_be_status(name: str) -> bool:
    return bool(_MAYBE_STATUS.search(plain_name(name)))


def may_be_count(name: str) -> bool:
    plain = plain_name(name)
    numbered = is_index(name) and plain not in ("no", "nr")
    return (
        name == "#" or plain in ("no", "nr") or (bool(_MAYBE_COUNT.search(plain)) and not numbered)
    )


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain_name(name)))


def is_group(name: str) -> bool:
    return bool(_GROUP.search(plain_name(name)))


def is_earlier_bound(name: str) -> bool:
    return bool(_EARLIER.fullmatch(plain_name(name)))


def is_later_bound(name: str) -> bool:
    return bool(_LATER.fullmatch(plain_name(name)))


def is_start(name: str) -> bool:
    return bool(_START.fullmatch(plain_name(name)))


def option(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name} ({name}= in Python)"
