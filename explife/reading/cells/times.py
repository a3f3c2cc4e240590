"""A column of times: plain numbers, numbers with a unit, or durations such as 12:30:00."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array
from explife.reading import names
from explife.reading.cells.numbers import Fault, distinct_cells, numbers, plain_numbers
from explife.reading.request import Reading
from explife.reading.shapes import unit_of

# Months and years have no fixed length, and cycles or miles are not times.
_SECONDS = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "days": 86_400,
    "weeks": 604_800,
}
_CLOCK = re.compile(r"(?:(\d+) ?(?:d|days?),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_SUFFIXED = re.compile(r"([-+.,\d][\d.,'\s]*?(?:[eE][-+]?\d+)?)\s*([a-zA-Z]+)\.?")
_PARTS = re.compile(r"(?:\d+(?:\.\d+)? ?[a-z]+ ?){2,}")
_HAS_UNIT = re.compile(r"[:a-df-zA-DF-Z]")


@dataclass(frozen=True)
class Times:
    """`marked` says which are censored, as in 9+, 17* or >5. `unit` is the one the cells state."""

    values: Array
    marked: Array
    unit: str | None = None

    @property
    def in_unit(self) -> str:
        return f"in {self.unit}" if self.unit else "in the file's own unit"


def read_times(reading: Reading, column: int, rows: Sequence[int] | None = None) -> Times:
    table = reading.table
    cells = table.columns[column] if rows is None else [table.columns[column][i] for i in rows]
    if (beside := _unit_column(reading)) is not None and rows is None:
        return _with_units_beside(reading, column, beside)
    quick = len(cells) > 10_000 and plain_numbers(list(cells[:10_000])) is not None
    # Picking out the distinct cells costs more than reading plain numbers does.
    texts, which = (list(cells), slice(None)) if quick else distinct_cells(cells)

    def fault(place: int, problem: str) -> ValueError:
        return table.fault_at(texts[place], column, problem)

    found = _read(reading, column, texts, fault)
    return Times(found.values[which], found.marked[which], found.unit)


def stated_unit(reading: Reading, column: int) -> str | None:
    """The unit in a column's name, or in the row under it."""
    name = reading.table.names[column][:200]
    words = re.findall(r"[a-zA-Z]+", f"{name} {reading.table.units.get(name, '')}")
    bracketed = re.findall(r"[(\[]\w+[)\]]", name)
    units = (unit_of(word) for word in [*bracketed, *reversed(words)] if word != "s")
    return next(filter(None, units), None)


def _read(reading: Reading, column: int, texts: list[str], fault: Fault) -> Times:
    joined = "\n".join(texts)
    marked, bare = np.zeros(len(texts), bool), texts
    if any(mark in joined for mark in "+*>\u2212"):
        bare = [_unmarked(text) for text in texts]
        marked = np.array([len(a) != len(b) for a, b in zip(texts, bare, strict=True)])
    if not _HAS_UNIT.search(joined):
        return Times(numbers(reading, column, bare, fault), marked)
    values, unit = _with_units(reading, column, bare, fault)
    return Times(values, marked, unit)


def _unmarked(cell: str) -> str:
    if cell.endswith(("+", "*")):
        return cell[:-1].rstrip()
    return cell[1:].lstrip() if cell.startswith(">") else cell.replace("\u2212", "-")


def _with_units(
    reading: Reading, column: int, texts: list[str], fault: Fault
) -> tuple[Array, str | None]:
    """One unit throughout is kept. Mixed units are converted to hours, if they can be."""
    heading, title = stated_unit(reading, column), reading.table.title(column)
    amounts, units, hours = [], [], {}
    for place, text in enumerate(texts):
        amount, unit = text, None
        if (length := _duration(reading, column, text.removeprefix("-")[:60])) is not None:
            if text.startswith("-"):
                raise fault(place, "is negative")
            amount, unit, hours[place] = "0", "hours", length
        elif (match := _SUFFIXED.fullmatch(text[:60])) and unit_of(match[2]):
            amount, unit = match[1].strip(), unit_of(match[2])
        amounts.append(amount)
        units.append(unit)
    values = numbers(reading, column, amounts, fault)
    values[list(hours)] = list(hours.values())
    present = list(dict.fromkeys(filter(None, units)))
    for place, unit in enumerate(units):
        if unit is None and values[place] and present != [heading]:
            raise fault(place, f"has no unit, though others are in {' and '.join(present)}")
    if len(present) == 1:
        return values, present[0]
    if odd := [unit for unit in present if unit not in _SECONDS]:
        other = next(unit for unit in present if unit != odd[0])
        raise fault(units.index(odd[0]), f"cannot be converted: others are in {other}")
    reading.note(f"Column {title} mixes {' and '.join(present)}, which were converted to hours.")
    return values * [_SECONDS[unit or "hours"] for unit in units] / 3_600, "hours"


def _duration(reading: Reading, column: int, text: str) -> float | None:
    """The hours in 12:30:00, "1 day, 2:00:00" or "1d 2h 30m"."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(x.replace(",", ".")) for x in clock.groups("0"))
        if clock[4] is None:
            name = reading.table.names[column]
            said = f"{name} {reading.table.units.get(name, '')}".lower()
            if "h:m" not in said and (
                "m:s" in said or stated_unit(reading, column) in ("minutes", "seconds")
            ):
                hours, minutes, seconds = 0, hours, minutes
                reading.note("A time such as 12:30 is taken as minutes and seconds.")
            else:
                reading.note("A time such as 12:30 is taken as hours and minutes.")
        return 24 * days + hours + minutes / 60 + seconds / 3_600
    if _PARTS.fullmatch(text):
        parts = re.findall(r"([\d.]+) ?([a-z]+)", text)
        sizes = [_SECONDS.get(unit_of("min" if word == "m" else word) or "") for _, word in parts]
        if all(sizes):
            return (
                sum(float(x) * (size or 0) for (x, _), size in zip(parts, sizes, strict=True))
                / 3_600
            )
    return None


def _unit_column(reading: Reading) -> int | None:
    """A column that gives each row's unit of time."""
    table = reading.table
    for column in () if reading.asked.wide else reading.free():
        sample = table.sample(column)
        named = {"unit", "units", "uom"} & set(names.plain_name(table.names[column]).split())
        # Under another name, "day" could be a shift and "h" a grade.
        unnamed = not table.has_header and not set(sample) <= {"s", "d", "y"}
        if sample and (named or unnamed) and all(map(unit_of, sample)):
            return column
    return None


def _with_units_beside(reading: Reading, column: int, beside: int) -> Times:
    table = reading.table
    reading.roles["unit"] = beside
    reading.note(f"Each time's unit from column {table.title(beside)}.")
    pairs = zip(table.columns[column], table.columns[beside], strict=True)
    texts, which = distinct_cells(
        [f"{_unmarked(a)} {b}{'+' * (len(_unmarked(a)) < len(a))}".strip() for a, b in pairs]
    )

    def fault(place: int, problem: str) -> ValueError:
        return table.fault(int(np.argmax(which == place)), column, problem)

    found = _read(reading, column, texts, fault)
    return Times(found.values[which], found.marked[which], found.unit)
