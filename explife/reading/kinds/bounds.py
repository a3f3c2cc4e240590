"""Each row bounds a life from both sides. Only exact lives and survivors can be analysed."""

import numpy as np

from explife.reading import names
from explife.reading.cells.dates import holds_dates
from explife.reading.cells.status import code_of
from explife.reading.cells.times import read_times
from explife.reading.kinds import lives
from explife.reading.kinds.entries import Entries
from explife.reading.request import Reading
from explife.reading.shapes import looks_like_time, looks_missing

_CENSORED = "makes the row left- or interval-censored, which explife cannot analyse"


def apply(reading: Reading) -> bool:
    """Whether the bounds are all that there is to read. Intervals are refused in any layout."""
    table, roles = reading.table, reading.roles
    timed = [
        i
        for i in range(len(table.names))
        if any(map(looks_like_time, table.sample(i))) and not holds_dates(table, i)
    ]

    def named(*tests: names.Test) -> list[int]:
        return [i for i in timed if any(test(table.names[i]) for test in tests)]

    has_status = roles.get("status") is not None or any(
        names.plain_name(name) in names.STATUS for name in table.names
    )
    earlier, later = named(names.is_earlier_bound), named(names.is_later_bound)
    starts = named(names.is_start) if "time" not in roles else []
    if starts and not earlier and not has_status and (ends := named(names.is_end)):
        cells = (*table.columns[starts[0]], *table.columns[ends[0]])
        if any(map(_is_open, set(cells))) or named(names.may_be_count, names.counts_failures):
            earlier, later, starts = starts, ends, []
    for column in starts:
        for cell in dict.fromkeys(table.columns[column]):
            if cell and code_of(cell) != "0":
                problem = (
                    f"is a late start; if a column holds the lives, give {names.option('time')}"
                )
                raise table.fault_at(cell, column, problem)
    ends = later or named(names.is_time)
    for column in earlier if ends else ():
        for row, (low, high) in enumerate(
            zip(table.columns[column], table.columns[ends[0]], strict=True)
        ):
            # Beside a column of times, a blank inspection says that the time is exact.
            if (low or later) and not _is_open(high) and code_of(low) != code_of(high):
                raise table.fault(row, column, _CENSORED)
    if (
        earlier
        and later
        and roles.get("time", earlier[0]) == earlier[0]
        and not has_status
        and "status" not in roles
    ):
        roles["time"], roles["bound"] = earlier[0], later[0]
    return "bound" in roles


def read(reading: Reading) -> Entries:
    table, low, high = reading.table, reading.roles["time"], reading.roles["bound"]
    assert low is not None and high is not None
    lives.refuse_codes(reading)
    times = read_times(reading, low)
    failed = np.array([not _is_open(cell) for cell in table.columns[high]])
    reading.note(f"Times from column {table.title(low)}, {times.in_unit}.")
    reading.note(
        f"A row failed if column {table.title(high)} has the same time, and survived if it is open."
    )
    return Entries("life", np.arange(len(failed)), times.values, failed, lives.counts(reading))


def _is_open(cell: str) -> bool:
    return looks_missing(cell) or code_of(cell) == "-1" or cell == "\u221e"
