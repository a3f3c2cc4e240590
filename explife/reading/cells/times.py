"""A column of times: plain numbers, numbers with a unit, or durations such as 12:30:00."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytic.arrays import Array
from explife.reading import names
from explife.reading.cells.numbers import ColumnTexts, parse_numbers
from explife.reading.patterns import ISO_DURATION, LONGEST_VALUE, unit_of
from explife.reading.state import Reading
from explife.reading.table import Column

# Months and years have no fixed length, and cycles or miles are not times, so none is converted.
_SECONDS_IN = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "days": 86_400,
    "weeks": 604_800,
}
_CLOCK_DURATION = re.compile(
    r"(?:(\d+) ?(?:d|days?),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?"
)
_NUMBER_AND_UNIT = re.compile(r"([-+.,\d][\d.,'\s]*?(?:[eE][-+]?\d+)?)\s*([a-zA-Z]+)\.?")
_SEVERAL_UNITS = re.compile(r"(?:\d+(?:\.\d+)? ?[a-z]+ ?){2,}")
# Any letter but the e of an exponent, or a colon.
_SIGN_OF_UNIT = re.compile(r"[:a-df-zA-DF-Z]")
# Under such a heading, 12:30 is minutes and seconds.
_MINUTES_FIRST = re.compile(r"(?i)(?!.*h:m).*(m:s|\b(min|sec)(ute|ond)?s?\b|\(s\))")
_MARK = re.compile(r"^> ?| ?[+*]$")
# "Hour(s)" is not in seconds, and "y", "Min life" and "Second test" name no unit.
_UNIT_IN_HEADER = (
    r"[(\[]([a-z]{2,}|[hdy])[)\]]",
    r"\b(?!second\b)([a-z]{4,}|day|hrs|yrs|km)\b",
    r"(?:\W|^(?=h|min|sec))([a-z]{1,3})\W*$",
)
# Under "Hours (1000s)", "Log days" or "Miles per day", the values are not in the unit named.
_RESCALED = re.compile(
    r"(?i)00\b|000|10\W|1e|thousand|million|hundred|\b(k|m|kilo|mega|per|log\d*|ln)\b(?!:)"
)


@dataclass(frozen=True)
class TimeColumn:
    """Each row's time, whether it is `marked` as censored (9+, 17* or >5), and their unit."""

    values: Array
    marked: Array
    unit: str | None


def read_times(reading: Reading, column: Column, skip: names.NameTest | None = None) -> TimeColumn:
    """The times in a column, with NaN for cells that pass `skip`."""
    if not reading.options["wide"] and (units := _unit_column(reading)):
        reading.roles["unit"] = units
        reading.note(f"Each time's unit from column {units}.")
        # "9+" in hours becomes "9 hours+".
        joined = [
            time and f"{time.rstrip('+*')} {unit}".strip() + "+" * time.endswith(("+", "*"))
            for time, unit in zip(column.cells, units.cells, strict=True)
        ]
        column = replace(column, cells=joined)
    cells = ColumnTexts(reading, column, skip)
    texts, marked, all_text = cells.texts, np.zeros(len(cells.texts), bool), "\n".join(cells.texts)
    if re.search("[+*>\u2212]", all_text):
        texts = [_MARK.sub("", text).replace("\u2212", "-") for text in texts]
        marked = np.not_equal([*map(len, texts)], [*map(len, cells.texts)])
    if _SIGN_OF_UNIT.search(all_text):
        values, unit = _parse_with_units(cells, texts)
    else:
        values, unit = parse_numbers(cells, texts), _unit_in_header(column)
    values, marked = np.append(values, np.nan), np.append(marked, False)  # for the index -1
    return TimeColumn(values[cells.index], marked[cells.index], unit)


def set_time_unit(reading: Reading, *columns: TimeColumn) -> str:
    """Record the unit that `columns` share, and give a phrase for it such as "in hours"."""
    units = sorted(filter(None, {reading.time_unit, *(times.unit for times in columns)}))
    if len(units) > 1:
        raise ValueError(f"the columns are in {' and '.join(units)}: use one unit")
    reading.time_unit = units[0] if units else None
    return f"in {reading.time_unit or 'a unit that the data do not name'}"


def _unit_in_header(column: Column) -> str | None:
    """The unit that the header names: in brackets, else as a word, else by a last abbreviation."""
    header = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", column.heading[:200])
    for pattern in _UNIT_IN_HEADER:
        if units := {*map(unit_of, re.findall(pattern, header, re.IGNORECASE))} - {None}:
            return units.pop() if len(units) == 1 and not _RESCALED.search(header) else None
    return None


def _parse_with_units(cells: ColumnTexts, texts: list[str]) -> tuple[Array, str | None]:
    """The values and their unit. One unit throughout is kept, and a mix is converted to hours."""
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
    if present != [_unit_in_header(cells.column)]:
        unitless = [unit is None for unit in units] & (values > 0)
        cells.refuse(unitless, f"has no unit, though others are in {listed}")
    if len(present) == 1:
        return values, present[0]
    inconvertible = [unit not in (None, *_SECONDS_IN) for unit in units]
    cells.refuse(inconvertible, f"cannot be converted, and the column mixes {listed}")
    cells.reading.note(f"Column {cells.column} mixes {listed}, which were converted to hours.")
    return values * [_SECONDS_IN[unit or "hours"] for unit in units] / 3_600, "hours"


def _duration_in_hours(cells: ColumnTexts, text: str) -> float | None:
    """The length of 12:30:00, "1 day, 2:00:00", "1d 2h 30m" or PT26H, or None for other text."""
    if clock := _CLOCK_DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(x.replace(",", ".")) for x in clock.groups("0"))
        if clock[4] is None:
            if short := _MINUTES_FIRST.match(cells.column.heading):
                hours, minutes, seconds = 0, hours, minutes
            meaning = "minutes and seconds" if short else "hours and minutes"
            cells.reading.note(f"A time such as 12:30 is taken as {meaning}.")
        return 24 * days + hours + minutes / 60 + seconds / 3_600
    if _SEVERAL_UNITS.fullmatch(text) or ISO_DURATION.fullmatch(text):
        parts = re.findall(r"(\d+\.?\d*) ?([a-z]+)", text.replace("T", " ").lower())
        with suppress(KeyError):  # a unit with no fixed length
            sizes = [
                _SECONDS_IN[unit_of(word) or word.replace("m", "minutes")] for _, word in parts
            ]
            return float(np.dot([float(amount) for amount, _ in parts], sizes)) / 3_600
    return None


def _unit_column(reading: Reading) -> Column | None:
    """The column that gives each row's unit of time, if there is one."""
    has_header = reading.table.has_header
    # Under any other name "day" could be a shift, and with no header S, D and Y are statuses.
    for column in reading.unused(names.is_unit) if has_header else reading.unused():
        if {*column.sample} - {*"sdy" * (not has_header)} and all(map(unit_of, column.sample)):
            return column
    return reading["unit"]
