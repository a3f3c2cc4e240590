"""A column of times: plain numbers, numbers with a unit, or durations such as 12:30:00."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array
from explife.reading import names
from explife.reading.cells.numbers import ColumnTexts, parse_numbers
from explife.reading.patterns import ISO_DURATION, LONGEST_VALUE, unit_of
from explife.reading.state import Reading
from explife.reading.table import DataTable

# Months and years have no fixed length, and cycles or miles are not times, so none is converted.
_SECONDS_IN = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "days": 86_400,
    "weeks": 604_800,
}
_CLOCK = re.compile(r"(?:(\d+) ?(?:d|days?),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_NUMBER_AND_UNIT = re.compile(r"([-+.,\d][\d.,'\s]*?(?:[eE][-+]?\d+)?)\s*([a-zA-Z]+)\.?")
_SEVERAL_UNITS = re.compile(r"(?:\d+(?:\.\d+)? ?[a-z]+ ?){2,}")
# Any letter but the e of an exponent, or a colon.
_SIGN_OF_UNIT = re.compile(r"[:a-df-zA-DF-Z]")
# Under "Hours (1000s)", "Log days" or "Miles per day", the values are not in the unit named.
_RESCALED = re.compile(
    r"00\b|000|10\W|1e|thousand|million|hundred|\b(k|m|kilo|mega|per|log\d*|ln)\b(?!:)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TimeColumn:
    """Each row's time; whether it is `marked` as a survivor's, as in 9+, 17* or >5; and the unit."""

    values: Array
    marked: Array
    unit: str | None


def read_times(
    reading: Reading, column: int, skip: Callable[[str], bool] | None = None
) -> TimeColumn:
    """The times in a column, with NaN for cells that pass `skip`."""
    table, joined = reading.table, None
    if not skip and (units := _unit_column(reading)) is not None:
        reading.roles["unit"] = units
        reading.note(f"Each time's unit from column {table.title(units)}.")
        joined = [
            f"{_unmarked(time)} {unit}{'+' * (len(_unmarked(time)) < len(time))}".strip()
            for time, unit in zip(table.columns[column], table.columns[units], strict=True)
        ]
    cells = ColumnTexts(reading, column, joined, skip)
    texts, marked, all_text = cells.texts, np.zeros(len(cells.texts), bool), "\n".join(cells.texts)
    if any(mark in all_text for mark in "+*>\u2212"):
        texts = [*map(_unmarked, texts)]
        marked = np.array([len(a) != len(b) for a, b in zip(texts, cells.texts, strict=True)])
    if _SIGN_OF_UNIT.search(all_text):
        values, unit = _parse_with_units(cells, texts)
    else:
        values, unit = parse_numbers(cells, texts), _unit_in_header(table, column)
    return TimeColumn(cells.by_row(values), cells.by_row(marked, False), unit)


def set_time_unit(reading: Reading, *columns: TimeColumn) -> str:
    """Record the unit that `columns` share, and give a phrase for it such as "in hours"."""
    if len(units := sorted({times.unit for times in columns if times.unit})) > 1:
        raise ValueError(f"the columns are in {' and '.join(units)}: use one unit")
    reading.time_unit = units[0] if units else None
    return f"in {reading.time_unit or 'a unit that the data do not name'}"


def _header_text(table: DataTable, column: int) -> str:
    """A column's name, and what a row of units says under it."""
    return f"{table.names[column]} {table.units.get(table.names[column], '')}"[:200].strip()


def _unit_in_header(table: DataTable, column: int) -> str | None:
    """The unit that the header names, if it names exactly one."""
    header = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _header_text(table, column))
    words = re.findall(r"[a-zA-Z]+", header)
    # An abbreviation is a unit only after the name: "y" and "Min life" name none.
    abbreviations = (
        words[1:][-1:] if header not in ("h", "hr", "hrs", "km", "min", "sec") else words
    )
    spelt_out = [word for word in words if len(word) > 3 and word.lower() != "second"]
    spelt_out += [word for word in words if word.lower() in ("hrs", "yrs", "km")]
    units = {*map(unit_of, spelt_out)} - {None} or {*map(unit_of, abbreviations)}
    if bracketed := re.search(r"[(\[](\w{2,}|[hdy])[)\]]", header):
        units = {unit_of(bracketed[1])} - {None} or units
    return units.pop() if len(units) == 1 and not _RESCALED.search(header) else None


def _unmarked(cell: str) -> str:
    if cell.endswith(("+", "*")):
        return cell[:-1].rstrip()
    return cell[1:].lstrip() if cell.startswith(">") else cell.replace("\u2212", "-")


def _parse_with_units(cells: ColumnTexts, texts: list[str]) -> tuple[Array, str | None]:
    """The values and their unit. One unit throughout is kept, and a mix is converted to hours."""
    table = cells.reading.table
    amounts, units, hours = [], [], {}
    for position, text in enumerate(texts):
        amount, unit = text, None
        if (length := _duration_in_hours(cells, text.lstrip("-")[:LONGEST_VALUE])) is not None:
            # The amount keeps only the sign, so that a negative duration is refused below.
            amount, unit, hours[position] = "-1" if text[0] == "-" else "0", "hours", length
        elif (match := _NUMBER_AND_UNIT.fullmatch(text[:LONGEST_VALUE])) and unit_of(match[2]):
            amount, unit = match[1].strip(), unit_of(match[2])
        amounts.append(amount)
        units.append(unit)
    values = parse_numbers(cells, amounts)
    values[list(hours)] = list(hours.values())
    present = list(dict.fromkeys(filter(None, units)))
    listed = " and ".join(present)
    if present != [_unit_in_header(table, cells.column)]:
        unitless = [unit is None for unit in units] & (values > 0)
        cells.refuse(unitless, f"has no unit, though others are in {listed}")
    if len(present) == 1:
        return values, present[0]
    inconvertible = [unit not in (None, *_SECONDS_IN) for unit in units]
    cells.refuse(inconvertible, f"cannot be converted, and the column mixes {listed}")
    title = table.title(cells.column)
    cells.reading.note(f"Column {title} mixes {listed}, which were converted to hours.")
    return values * [_SECONDS_IN[unit or "hours"] for unit in units] / 3_600, "hours"


def _duration_in_hours(cells: ColumnTexts, text: str) -> float | None:
    """The length of 12:30:00, "1 day, 2:00:00", "1d 2h 30m" or PT26H, or None for other text."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(x.replace(",", ".")) for x in clock.groups("0"))
        if clock[4] is None:
            header = _header_text(cells.reading.table, cells.column).lower()
            short = "h:m" not in header and re.search(
                r"m:s|\b(min|sec)(ute|ond)?s?\b|\(s\)", header
            )
            if short:
                hours, minutes, seconds = 0, hours, minutes
            meaning = "minutes and seconds" if short else "hours and minutes"
            cells.reading.note(f"A time such as 12:30 is taken as {meaning}.")
        return 24 * days + hours + minutes / 60 + seconds / 3_600
    if _SEVERAL_UNITS.fullmatch(text) or ISO_DURATION.fullmatch(text):
        parts = re.findall(r"(\d+\.?\d*) ?([a-z]+)", text.replace("T", " ").lower())
        sizes = [
            _SECONDS_IN.get(unit_of("min" if word == "m" else word) or "") for _, word in parts
        ]
        if all(sizes):
            return (
                sum(float(x) * (size or 0) for (x, _), size in zip(parts, sizes, strict=True))
                / 3_600
            )
    return None


def _unit_column(reading: Reading) -> int | None:
    """The column that gives each row's unit of time, if there is one."""
    table = reading.table
    named = reading.unused(names.matching(r"\b(units?|uom)\b"))
    # Under another name, "day" could be a shift and "h" a grade.
    for column in named if table.has_header else reading.unused():
        sample = set(table.sample(column))
        if sample - (set() if table.has_header else set("sdy")) and all(map(unit_of, sample)):
            return column
    return reading.roles.get("unit")
