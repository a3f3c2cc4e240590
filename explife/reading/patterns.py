"""Regular expressions that say what a cell looks like: a number, a duration, a date or a unit.

They serve to find the header and the role of each column. The package `cells` reads the values.
"""

import re
from functools import lru_cache

_UNIT_SPELLINGS = {
    "milliseconds": "ms msec",
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour std",  # "Std" is the German abbreviation.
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
_TIME_UNITS = {
    word: unit for unit, words in _UNIT_SPELLINGS.items() for word in (unit, *words.split())
}
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
# A longer cell is prose. Leaving it unmatched also bounds the time that a pattern can take.
LONGEST_VALUE = 60

_NUMBER = re.compile(r"[-+<>\u2212]? ?[.,]?\d[\d.,' \u00a0\u202f\u2019]*([eE][-+]?\d+)? ?[+*]?")
_WITH_UNIT = re.compile(
    r"[->]? ?[.,]?\d[\d.,'\s]*(?:[eE][-+]?\d+\s*)?([a-zA-Z]+)\.?(\s?\d[\w\s.]*)? ?[+*]?"
)
# An ISO 8601 duration of days or less, such as PT120H30M. Months have no fixed length.
ISO_DURATION = re.compile(r"-?P(\d+D(?=T|$)|(?=T))(T([\d.]+[HMS])+)?")
_CLOCK = re.compile(r"[->]? ?(\d+ ?(d|days?),? \+?)?\d+:\d\d(:\d\d([.,]\d+)?)?( ?h)? ?[+*]?")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
# Group 1 is the date, and group 2 the time of day if there is one.
DATE = re.compile(
    rf"(\d{{1,4}}(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?)\d{{1,4}}"
    rf"|(?:{_DAY}|\d{{4}})[-/ ]?{_MONTH}[-/, ]*\d{{2,4}}"
    rf"|{_MONTH}[-/ ]{_DAY}[-/, ]+\d{{2,4}})"
    r"(?:(?:T|,? +)(\d\d?:\d\d[\d:.,]*(?: ?[ap]m|z|[+-]\d\d:?\d\d)?))?",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"|[-+]?(na|n/a|nan|nat|null|none|inf(inity|inite)?|\?|\*|[-\u2013\u2014]+|\.|#.*[!?]|#n/a)",
    re.IGNORECASE,
)
_STILL_RUNNING = re.compile(
    r"(still )?(running|working|active|alive|operating|in (service|use)|ok|open|survived|censored"
    r"|suspended|not failed|no failure)",
    re.IGNORECASE,
)


def unit_of(word: str) -> str | None:
    """The unit of time or use that a word such as "hrs" or "[h]" names."""
    word = word.strip("()[]. ")
    # A capital S, D or Y is more likely a status.
    return None if word in ("S", "D", "Y") else _TIME_UNITS.get(word.casefold())


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a mark of censoring as in 9+."""
    return len(cell) < LONGEST_VALUE and bool(_NUMBER.fullmatch(cell))


def looks_like_date(cell: str) -> bool:
    return len(cell) < LONGEST_VALUE and bool(DATE.fullmatch(" ".join(cell.split())))


def looks_like_time(cell: str) -> bool:
    """Whether a cell is a length of time, as in 120, 120 h or 12:30:00."""
    if len(cell) >= LONGEST_VALUE:
        return False
    if _NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell) or ISO_DURATION.fullmatch(cell):
        return True
    return bool((match := _WITH_UNIT.fullmatch(cell)) and unit_of(match[1]))


@lru_cache(maxsize=4096)
def looks_like_value(cell: str) -> bool:
    """Whether a cell is a time or a date, and so is data and not a heading."""
    return looks_like_time(cell) or looks_like_date(cell)


def means_not_yet(cell: str) -> bool:
    """Whether a date's cell says that the event has not happened. A cell error does not."""
    blank = looks_missing(cell) and cell[:1] not in ("#", "?")
    return blank or bool(_STILL_RUNNING.fullmatch(cell))


@lru_cache(maxsize=4096)
def status_code(cell: str) -> str:
    """A cell in a standard spelling, so that case, hyphens and a trailing .0 do not matter."""
    if whole := re.fullmatch(r"\+?(-?\d+)([.,]0*)?", cell[:30]):
        return str(int(whole[1]))
    return " ".join(re.split(r"[\s_-]+", cell.casefold()))


def looks_missing(cell: str) -> bool:
    """Whether a cell is blank, stands for a blank as "n/a" does, or is a spreadsheet's error."""
    return len(cell) < LONGEST_VALUE and bool(_MISSING.fullmatch(cell))
