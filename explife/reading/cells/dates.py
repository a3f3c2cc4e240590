"""Columns of dates, as days. The order of day and month is never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import numpy as np

from analytic import validate
from analytic.arrays import Array
from explife.reading.cells.numbers import distinct_cells
from explife.reading.request import Doubt, Reading
from explife.reading.shapes import DATE, MONTHS, looks_like_date, looks_missing
from explife.reading.table import Table

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_TIME = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?", re.IGNORECASE)
_STILL_GOING = re.compile(
    r"(still )?(running|working|active|alive|operating|in (service|use)|ok|open|survived|censored"
    r"|suspended|not failed|no failure)",
    re.IGNORECASE,
)


def holds_dates(table: Table, column: int) -> bool:
    sample = [cell for cell in table.sample(column) if not is_no_date(cell)]
    sample = sample or [next((c for c in table.columns[column] if c and not is_no_date(c)), "")]
    return 2 * sum(map(looks_like_date, sample)) > len(sample)


def is_no_date(cell: str) -> bool:
    """A blank, or what people write in place of one. A spreadsheet's error is neither."""
    return (looks_missing(cell) and cell[:1] not in ("#", "?")) or bool(
        _STILL_GOING.fullmatch(cell)
    )


def read_dates(reading: Reading, columns: Sequence[int]) -> tuple[list[Array], float | None]:
    """Each column as days since an epoch, with NaN for no date; and `as_of` likewise."""
    table, told = reading.table, reading.asked.date_order
    texts, which = distinct_cells([cell for i in columns for cell in table.columns[i]])

    def fault(place: int, problem: str) -> ValueError:
        column, row = divmod(int(np.argmax(which == place)), len(table.lines))
        return table.fault(row, columns[column], problem)

    orders = [told] if told else list(ORDERS)
    found: list[dict[str, float]] = []
    for place, text in enumerate(texts):
        found.append(dict.fromkeys(ORDERS, np.nan) if is_no_date(text) else _readings(text))
        if not found[-1]:
            serial = ": format the column as dates" * bool(re.fullmatch(r"\d{5}([.,]\d+)?", text))
            raise fault(place, f"is not a date such as 2024-06-30{serial}")
        if not found[-1].keys() & orders:
            raise fault(
                place,
                f"is not a date with the {ORDERS[orders[0]]}" + ", like the others" * (not told),
            )
        orders = [order for order in orders if order in found[-1]]
    days = {order: np.array([one[order] for one in found]) for order in orders}
    if len(orders) > 1 and "ymd" in orders:
        # 25/03/24 reads with the year first too, but that is rare, and needs lives that make sense.
        starts, *ends = days["ymd"][which].reshape(len(columns), -1)
        latest = _readings(str(reading.asked.as_of)).get("ymd", np.inf)
        if any((one < starts).any() for one in ends) or (days["ymd"] >= latest + 1).any():
            orders.remove("ymd")
    first = days[orders[0]]
    for order in orders[1:]:
        if (differs := np.abs(days[order] - first) > 0).any():
            problem = f"could have the {' or the '.join(ORDERS[one] for one in orders)}"
            question = str(fault(int(np.argmax(differs)), problem))
            raise Doubt(question, *({"date_order": one} for one in orders))
    if len(orders) == 1 and any(len(set(one.values())) > 1 or len(one) < 3 for one in found):
        reading.note(f"Dates have the {ORDERS[orders[0]]}.")
    if (swapped := _half_converted(texts, found)) is not None and not told:
        problem = (
            "may have had its day and month swapped by a spreadsheet, which left other dates as "
            "text"
        )
        raise fault(
            swapped, f"{problem}: check them, then give --date-order (date_order= in Python)"
        )
    return list(first[which].reshape(len(columns), -1)), _as_of(reading.asked.as_of, orders)


def _as_of(given: str | date | None, orders: list[str]) -> float | None:
    if given is None:
        return None
    days = {day for order, day in _readings(str(given).strip()).items() if order in orders}
    if len(days) != 1:
        raise validate.invalid("as_of", given, "a date that reads one way, such as '2024-06-30'")
    return days.pop()


def _readings(text: str) -> dict[str, float]:
    """The day that `text` means under each order that can read it."""
    text = " ".join(text[:80].split())
    if re.match(r"\d{4}-\d\d-\d\d|(19|20)\d{6}$", text):
        with suppress(ValueError):
            return dict.fromkeys(ORDERS, _days(datetime.fromisoformat(text)))
    if not (match := DATE.fullmatch(text)) or (hours := _time_of_day(match[2])) is None:
        return {}
    parts = re.findall(r"\d+|[a-z]{3,}", match[1].lower())
    if len(parts) != 3:
        return {}
    named = [part.isalpha() for part in parts]
    if len(parts[0]) == 4 and not named[0]:
        layouts = dict.fromkeys(ORDERS, "ymd")
    elif any(named):
        layouts = dict.fromkeys(ORDERS, "mdy" if named[0] else "dmy")
    else:
        layouts = {order: order for order in ORDERS if order != "ymd" or "." not in match[1]}
    found = {}
    for order, layout in layouts.items():
        year, month, day = (parts[layout.index(letter)] for letter in "ymd")
        with suppress(ValueError):
            number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
            # As in POSIX, a year of two digits lies from 1969 to 2068.
            full = int(year) if len(year) != 2 else 1969 + (int(year) - 69) % 100
            if len(year) in (2, 4):
                found[order] = _days(datetime(full, number, int(day))) + hours / 24
    return found


def _time_of_day(text: str | None) -> float | None:
    if not (match := _TIME.fullmatch(text or "0:00")):
        return None
    hours, minutes, seconds = (float(x.replace(",", ".")) for x in match.groups("0")[:3])
    if hours > (12 if match[4] else 24) or minutes >= 60 or seconds >= 61:
        return None
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    return hours + minutes / 60 + seconds / 3_600


def _days(moment: datetime) -> float:
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1)


def _half_converted(texts: list[str], found: list[dict[str, float]]) -> int | None:
    """Set to the wrong order, a spreadsheet swaps the dates that it can, and leaves the rest."""
    converted = {i: m for i, t in enumerate(texts) if (m := re.match(r"\d{4}-(\d\d)-(\d\d)", t))}
    left = [one for one in found if len(one) < len(ORDERS)]
    if (
        left
        and all(len(one) == 1 for one in left)
        and all(m[2] <= "12" for m in converted.values())
    ):
        return next((i for i, m in converted.items() if m[1] != m[2]), None)
    return None
