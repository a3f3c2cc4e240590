"""What a cell looks like, before its column has a role: a number, a duration, a date or a unit."""

import re
from functools import lru_cache

_SPELLINGS = {
    "milliseconds": "ms msec",
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour std",
    "days": "d day",
    "weeks": "wk wks week",
    "months": "mo mos month",
    "years": "y yr yrs year",
    "cycles": "cyc cycle",
    "kilocycles": "kcycles",
    "kilometres": "km kms kilometers",
    "miles": "mi mile",
    "revolutions": "rev revs",
    "operations": "ops",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905

_NUMBER = re.compile(r"[-+<>\u2212]? ?[.,]?\d[\d.,' \u00a0\u202f\u2019]*([eE][-+]?\d+)? ?[+*]?")
_WITH_UNIT = re.compile(
    r"[->]? ?[.,]?\d[\d.,'\s]*(?:[eE][-+]?\d+\s*)?([a-zA-Z]+)\.?(\s?\d[\w\s.]*)? ?[+*]?"
)
_CLOCK = re.compile(r"[->]? ?(\d+ ?(d|days?),? \+?)?\d+:\d\d(:\d\d([.,]\d+)?)?( ?h)? ?[+*]?")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
# The date, and the time of day if there is one.
DATE = re.compile(
    rf"(\d{{1,4}}(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?)\d{{1,4}}"
    rf"|(?:{_DAY}|\d{{4}})[-/ ]?{_MONTH}[-/, ]*\d{{2,4}}"
    rf"|{_MONTH}[-/ ]{_DAY}[-/, ]+\d{{2,4}})"
    r"(?:(?:T|,? +)(\d\d?:\d\d[\d:.,]*(?: ?[ap]m|z|[+-]\d\d:?\d\d)?))?",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"[-+]?(na|n/a|nan|nat|null|none|inf\w*|\?|\*|[-\u2013\u2014]+|\.|#.*[!?]|#n/a)", re.IGNORECASE
)


def unit_of(word: str) -> str | None:
    """The unit of time or use that a word such as "hrs" or "[h]" names."""
    word = word.strip("()[]. ")
    # A capital S or D is more likely a status.
    return None if word in ("S", "D", "Y") else _UNITS.get(word.casefold())


def looks_numeric(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell))


def looks_like_date(cell: str) -> bool:
    return len(cell) < 60 and bool(DATE.fullmatch(" ".join(cell.split())))


def looks_like_time(cell: str) -> bool:
    """As in 120, 120 h or 12:30:00."""
    if len(cell) >= 60:
        return False
    suffixed = _WITH_UNIT.fullmatch(cell)
    return bool(
        _NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell) or (suffixed and unit_of(suffixed[1]))
    )


def looks_like_value(cell: str) -> bool:
    return len(cell) < 60 and _is_value(cell)


def looks_missing(cell: str) -> bool:
    return not cell or (len(cell) < 60 and bool(_MISSING.fullmatch(cell)))


@lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    return looks_like_time(cell) or looks_like_date(cell)
