"""A column of text as numbers, whichever marks it uses for decimals and thousands."""

import re
from contextlib import suppress

import numpy as np

from analytic.arrays import Array
from explife.reading import names
from explife.reading.table import Table

_GAPS = "' \u00a0\u202f\u2009\u2019"
_BEYOND_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_RANGE = re.compile(
    r"[<\u2264].*|[(\[]?[\d.,]+ ?(-|\u2013|to|\.\.|, |;) ?[\d.,]+[)\]]?|[(\[].*,.*[)\]]"
)
_MARK_NAMES = {".": "point", ",": "comma"}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def read_numbers(
    table: Table, column: int, decimal: str | None, notes: list[str], rows: list[int] | None = None
) -> tuple[Array, Array]:
    """The values, none of them negative, and which are marked as censored: 9+, 17* or >5."""
    cells = table.columns[column] if rows is None else [table.columns[column][i] for i in rows]
    distinct = list(dict.fromkeys(cells))

    def fault(cell: str, problem: str) -> ValueError:
        return table.fault(table.columns[column].index(cell), column, problem)

    bare = [_unmarked(cell) for cell in distinct]
    values = _plain(bare) if decimal != "," else None
    if values is None:
        mark, unreadable = _decimal_mark(bare, decimal)
        if unreadable is not None:
            cell = distinct[unreadable]
            if _RANGE.fullmatch(cell[:80]):
                raise fault(cell, "is left- or interval-censored, which explife cannot analyse")
            if re.search(r"\d:\d\d|\d{4}-\d\d-\d\d", cell):
                raise fault(cell, "is a date or a clock time: give lives as plain numbers")
            raise fault(cell, "is not a number" + " like the others" * (cell[:1].isdigit()))
    else:
        mark = "."
    if decimal is None and (unsure := _ambiguous(bare)) is not None:
        # A point is taken at its word unless something hints at continental thousands.
        mixed = table.separator not in (None, ",") and any(text.isdigit() for text in bare)
        if "," in bare[unsure] or table.separator == ";" or mixed:
            problem = (
                f"may have decimals or thousands: give {names.option('decimal')} as '.' or ','"
            )
            raise fault(distinct[unsure], problem)
        if table.separator not in (None, ","):
            notes.append(f"The point in {bare[unsure]} is taken as a decimal point; see --decimal.")
    if values is None:
        other = "," if mark == "." else "."
        tidy = str.maketrans({mark: ".", **dict.fromkeys(other + _GAPS)})
        values = np.array([text.translate(tidy) for text in bare], dtype=float)
        notes.append(f"Column {table.names[column]!r} has a decimal {_MARK_NAMES[mark]}.")
    for bad, problem in ((values < 0, "is negative"), (values > 1e90, "is too large")):
        if bad.any():
            raise fault(distinct[int(np.argmax(bad))], problem)
    marked = np.array([len(a) != len(b) for a, b in zip(distinct, bare, strict=True)])
    place = {cell: i for i, cell in enumerate(distinct)}
    which = np.array([place[cell] for cell in cells])
    return values[which] + 0.0, marked[which]


def _unmarked(cell: str) -> str:
    if cell.endswith(("+", "*")):
        return cell[:-1].rstrip()
    return cell[1:].lstrip() if cell.startswith(">") else cell.replace("\u2212", "-")


def _plain(texts: list[str]) -> Array | None:
    """The quick way, for the usual file."""
    if not _BEYOND_PLAIN.search("\n".join(texts)):
        with suppress(ValueError):
            return np.array(texts, dtype=float)
    return None


def _decimal_mark(texts: list[str], decimal: str | None) -> tuple[str, int | None]:
    """The mark that reads furthest down the column, and where it fails, if it does."""
    reach = {
        mark: next((i for i, t in enumerate(texts) if not _GRAMMARS[mark].fullmatch(t)), len(texts))
        for mark in decimal or _GRAMMARS
    }
    mark = max(reach, key=reach.__getitem__)
    return mark, reach[mark] if reach[mark] < len(texts) else None


def _ambiguous(texts: list[str]) -> int | None:
    """A value such as 1,234, if no other in the column shows what its mark means."""
    found = None
    for i, text in enumerate(texts):
        if "," in text or "." in text:
            if not all(grammar.fullmatch(text) for grammar in _GRAMMARS.values()):
                return None
            found = i if found is None else found
    return found
