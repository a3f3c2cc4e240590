"""What the usual column names mean."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

Test = Callable[[str], bool]

_TIME = frozenset(
    """time times hour hours hr hrs days weeks months years minute minutes min
    mins second seconds sec secs cycle cycles kilocycles miles mileage km kilometers kilometres
    life lifetime lifetimes ttf duration futime runtime""".split()  # noqa: SIM905
)
# These are as often a covariate as the life itself.
_MAYBE_TIME = frozenset(
    {"age", "odometer", "survival", "t", "h", "x", "day", "week", "month", "year"}
)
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
    r"|survivors|suspensions|devices|samples|specimens|items|parts|duts|ss|tested|population)\b"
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
_LOT = re.compile(r"\b(lots?|batch|wafer|date ?code)\b")
_FAILURES = (
    r"(failures?|fail(s|ed)?|rej(ects?|ected)?|defect(s|ives?)?|returns|returned|events|deaths"
    r"|faults|breakdowns|repairs|claims|outages|removals)"
)
_HOW_MANY = r"(n|no|nr|num|number|count|qty|quantity|total|units|devices|parts)"
_TALLY = re.compile(
    rf"(\w+ )?(failures|fails|rej|rejects|defects|defectives|returns|events|deaths|faults"
    rf"|breakdowns|repairs|claims|outages|incidents|bad|nok)"
    rf"|{_HOW_MANY} (of )?(\w+ )?{_FAILURES}|{_FAILURES} {_HOW_MANY}"
)
_SPARED = re.compile(
    rf"({_HOW_MANY} (of )?)?(suspensions|suspended|censored|pass|passed|passes|good|withdrawn)"
)
_EXPOSURE = re.compile(
    r"(total )?(exposure( \w+)?|(device|drive|unit|component|fleet|person|patient) "
    r"(hours|hrs|days|months|years|time|miles|km|cycles))|total time on test|ttt"
)
_SYSTEM = re.compile(
    r"\b(system|sys|unit|serial|sn|s n|asset|machine|equipment|vehicle|vin|engine|aircraft|plane"
    r"|tail|truck|bus|car|pump|compressor|turbine|generator|server|device|tag|id|subject|patient"
    r"|chiller|robot|crane|boiler|furnace|loco\w*|ship|vessel|press|host|node|printer|elevator"
    r"|conveyor|instrument|transformer|airframe|tractor|loader)\b"
)
_RUNNING_TOTAL = re.compile(r"\b(cum|cumul\w*)\b")
_AGE = re.compile(r"\b(age|odometer|meter|mileage|reading)\b")
_EARLIER = re.compile(
    r"(last inspect\w+|left|lower|from)( (time|bound|limit|end))?|(time|t) (left|lower|from)"
    r"|interval start"
)
_LATER = re.compile(
    r"(right|upper)( (time|bound|limit|end))?|(time|t) (right|upper|to)|to|interval end"
)
_START = re.compile(r"(state )?(start|entry|begin)( time)?|(time|t) (start|entry)")


def plain_name(name: str) -> str:
    """Lower-case words, without a unit in brackets: "Time (h)" is "time"."""
    return _plain(name[:200])


@lru_cache(maxsize=1 << 15)
def _plain(name: str) -> str:
    name = re.sub(r"[(\[].*[)\]]", " ", unicodedata.normalize("NFKC", name))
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


def is_lot(name: str) -> bool:
    return bool(_LOT.search(plain_name(name)))


def counts_failures(name: str) -> bool:
    """As in "Rejects" or "No. failed". "Failed" alone is as often a flag."""
    return bool(_TALLY.fullmatch(plain_name(name.replace("#", " n ")))) and not mentions_time(name)


def names_failures(name: str) -> bool:
    return bool(re.search(rf"\b({_FAILURES}|ttf)\b", plain_name(name))) and not re.search(
        r"\b(not|no|non|un) ?failed", plain_name(name)
    )


def counts_survivors(name: str) -> bool:
    return bool(_SPARED.fullmatch(plain_name(name)))


def is_exposure(name: str) -> bool:
    return bool(_EXPOSURE.fullmatch(plain_name(name)))


def is_system(name: str) -> bool:
    plain = plain_name(name)
    return bool(_SYSTEM.search(plain)) and not is_group(name) and not plain.endswith("type")


def is_place(name: str) -> bool:
    """A line or a site is as often one repaired system as a group of units."""
    return plain_name(name) in ("line", "production line", "site", "plant")


def has_role(name: str) -> bool:
    return plain_name(name) in STATUS | COUNT


def is_running_total(name: str) -> bool:
    return bool(_RUNNING_TOTAL.search(plain_name(name)))


def is_age(name: str) -> bool:
    return is_running_total(name) or bool(_AGE.search(plain_name(name)))


def is_earlier_bound(name: str) -> bool:
    return bool(_EARLIER.fullmatch(plain_name(name)))


def is_later_bound(name: str) -> bool:
    return bool(_LATER.fullmatch(plain_name(name)))


def is_start(name: str) -> bool:
    return bool(_START.fullmatch(plain_name(name)))


def is_end(name: str) -> bool:
    return bool(re.fullmatch(r"(end|stop)( time)?|(time|t) end", plain_name(name)))


def option(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
