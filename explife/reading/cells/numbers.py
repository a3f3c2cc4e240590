"""Text as numbers, whichever marks it uses for decimals and thousands."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from analytic import validate
from analytic.arrays import Array
from explife.reading import limits, names
from explife.reading.request import Reading
from explife.reading.shapes import looks_like_date

# From a text's place in its list, and what is wrong with it.
Fault = Callable[[int, str], ValueError]

_GAPS = "' \u00a0\u202f\u2009\u2019"
_BEYOND_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_RANGE = re.compile(
    r"[<\u2264].*|[(\[]?[\d.,]+ ?(-|\u2013|to|\.\.|, |;) ?[\d.,]+[)\]]?( ?[a-z]+)?|[(\[].*,.*[)\]]"
)
_MARK_NAMES = {".": "point", ",": "comma"}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def distinct_cells(cells: Sequence[str]) -> tuple[list[str], Array]:
    """Each text once, and for each row the place of its text among them."""
    place: dict[str, int] = {}
    which = np.array([place.setdefault(cell, len(place)) for cell in cells], dtype=np.int64)
    return list(place), which


def read_counts(reading: Reading, column: int, what: str, *, blank_is_0: bool = False) -> Array:
    """Whole numbers of `what`."""
    cells, which = distinct_cells(reading.table.columns[column])

    def fault(place: int, problem: str) -> ValueError:
        return reading.table.fault_at(cells[place], column, problem)

    texts = ["0" if blank_is_0 and cell in ("", "-") else cell for cell in cells]
    counts = numbers(reading, column, texts, fault, whole=True)
    if (bad := counts != np.floor(counts)).any():
        raise fault(int(np.argmax(bad)), f"is not a whole number of {what}")
    if (total := counts[which].sum()) > limits.MAX_UNITS:
        raise validate.invalid(f"the number of {what}", total, f"at most {limits.MAX_UNITS:,}")
    return counts.astype(np.int64)[which]


def numbers(
    reading: Reading, column: int, texts: list[str], fault: Fault, *, whole: bool = False
) -> Array:
    """The values, none of them negative."""
    decimal = reading.asked.decimal
    values = plain_numbers(texts) if decimal != "," else None
    mark = "." if values is not None else _decimal_mark(texts, decimal, fault)
    if decimal is None and (unsure := _ambiguous(texts)) is not None:
        settled = _settle(reading, texts, unsure, fault, whole)
        values, mark = values if settled == "." else None, settled
    if values is None:
        other = "," if mark == "." else "."
        tidy = str.maketrans({mark: ".", **dict.fromkeys(other + _GAPS)})
        values = np.array([text.translate(tidy) for text in texts], dtype=float)
        if not whole:
            reading.note(f"Column {reading.table.title(column)} has a decimal {_MARK_NAMES[mark]}.")
    for bad, problem in ((values < 0, "is negative"), (values > 1e90, "is too large")):
        if bad.any():
            raise fault(int(np.argmax(bad)), problem)
    return values + 0.0


def plain_numbers(texts: list[str]) -> Array | None:
    """The quick way, for the usual file."""
    if not _BEYOND_PLAIN.search("\n".join(texts)):
        with suppress(ValueError):
            return np.array(texts, dtype=float)
    return None


def _decimal_mark(texts: list[str], decimal: str | None, fault: Fault) -> str:
    """The mark that reads the whole column. The fault is where the better of the two fails."""
    reach = {
        mark: next((i for i, t in enumerate(texts) if not _GRAMMARS[mark].fullmatch(t)), len(texts))
        for mark in decimal or _GRAMMARS
    }
    mark = max(reach, key=reach.__getitem__)
    if (place := reach[mark]) == len(texts):
        return mark
    text = texts[place]
    if looks_like_date(text):
        raise fault(place, f"is a date: lives from dates need {names.option('start')} and --end")
    if _RANGE.fullmatch(text[:80]):
        raise fault(place, "is left- or interval-censored, which explife cannot analyse")
    raise fault(place, "is not a number" + " like the others" * (text[:1].isdigit() and place > 0))


def _ambiguous(texts: list[str]) -> int | None:
    """A value such as 1,234, if no other in the column shows what its mark means."""
    found = None
    for i, text in enumerate(texts):
        if "," in text or "." in text:
            if not all(grammar.fullmatch(text) for grammar in _GRAMMARS.values()):
                return None
            found = i if found is None else found
    return found


def _settle(reading: Reading, texts: list[str], unsure: int, fault: Fault, whole: bool) -> str:
    """The decimal mark of a column that does not show it."""
    text, separator = texts[unsure], reading.table.separator
    bare = any(one.isdigit() for one in texts)
    # No count is 1.2, and a column with three decimals would have them throughout.
    grouped = whole and (bare or not all(one.endswith("000") for one in texts))
    if grouped and ("," in text or separator not in (None, ",")):
        return "." if "," in text else ","
    # A point is taken at its word unless something hints at continental thousands.
    if "," in text or separator == ";" or (bare and separator not in (None, ",")):
        problem = f"may have decimals or thousands: give {names.option('decimal')} as '.' or ','"
        raise fault(unsure, problem)
    if separator not in (None, ","):
        reading.note(f"The point in {text} is taken as a decimal point; see --decimal.")
    return "."
