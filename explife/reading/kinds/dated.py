"""Each row is a life between two dates."""

import re

import numpy as np

from analytic.arrays import Array
from explife.reading import columns, names
from explife.reading.cells.dates import holds_dates, read_dates
from explife.reading.cells.status import is_dated, read_status
from explife.reading.kinds import lives
from explife.reading.kinds.entries import Entries
from explife.reading.request import NONE, Doubt, Reading

_BEGINS = re.compile(
    r"\b(start|install|begin|in service|commission|deploy|ship|sold|sale|from|purchas|entry)"
)
_LEAVES = re.compile(
    r"\b(remov|retire|scrap|decommission|withdr|end|last|cens|susp|out of|replac|stop)"
)
# Beyond these, a date stands for "never" or "unknown", as in 9999-12-31 and 1900-01-00.
_EARLIEST, _LATEST = -99 * 365.25, 500 * 365.25


def apply(reading: Reading) -> bool:
    return "start" in reading.roles or "end" in reading.roles


def read(reading: Reading) -> Entries:
    """A life ends at its failure date, else at its `end`, else at `as_of`."""
    reading.refuse("beside dates", "time")
    table, roles = reading.table, reading.roles
    status = roles.get("status")
    failure = status if status is not None and is_dated(table, status) else None
    start, end = roles.get("start"), roles.get("end", failure)
    if start is None or end is None:
        raise ValueError(
            f"lives from dates need both {names.option('start')} and {names.option('end')}"
        )
    dated = list(dict.fromkeys([start, end, end if failure is None else failure]))
    days, as_of = read_dates(reading, dated)
    for column, values in zip(dated, days, strict=True):
        _require(
            reading,
            column,
            (values < _EARLIEST) | (values > _LATEST),
            "stands for no date: leave it blank",
        )
        _require(reading, column, values < days[0], "is before the start")
        # A failure later on the same day is still within it.
        _require(
            reading,
            column,
            np.floor(values) > (np.inf if as_of is None else as_of),
            f"is after {names.option('as_of')}",
        )
    _require(reading, start, np.isnan(days[0]), "is not a date")
    ends = np.where(np.isnan(days[-1]), days[1], days[-1])
    running = np.isnan(ends)
    reading.note(f"Times in days, from column {table.title(start)} to column {table.title(end)}.")
    units = lives.counts(reading)
    failed = _failed(reading, failure, ~np.isnan(days[-1]), units)
    _require(reading, end, running & failed, "leaves a failure with no date")
    if "status" not in reading.asked.columns:
        _ask_of_other_exits(reading, end, running)
    if as_of is None:
        _require(
            reading,
            end,
            running,
            f"is a survivor: give the date that it ran to with {names.option('as_of')}",
        )
    elif running.any():
        ends = np.where(running, np.maximum(as_of, days[0]), ends)
        reading.note(f"A row with no end survived until {reading.asked.as_of}.")
    # Whole milliseconds, so that equal lives are equal wherever they lie in the calendar.
    times = np.round((ends - days[0]) * 86_400_000) / 86_400_000
    return Entries("life", np.arange(len(times)), times, failed, units)


def _failed(reading: Reading, failure: int | None, ended: Array, units: Array) -> Array:
    table = reading.table
    if failure is None:
        reasons = [i for i in reading.free() if re.search("reason|cause", table.names[i].lower())]
        end = table.names[reading.roles["end"] or 0]
        if names.names_failures(end) and not any(
            names.plain_name(name) in names.STATUS for name in table.names if name != end
        ):
            reading.roles.setdefault("status", None)  # a "Failure mode" adds nothing to the date
        status = columns.status(
            reading, times_are_marked=not ended.all() or names.names_failures(end), dates=False
        )
        if status is not None:
            return read_status(reading, status, units, survived=~ended)
        if reasons and "status" not in reading.asked.columns and not names.names_failures(end):
            raise columns.unsure(reading, "status", reasons)
        lives.refuse_codes(reading)
        reading.note("No status column: every row with an end date failed.")
    else:
        reading.refuse("when the status is a column of dates", "failed")
        reading.note(f"A date in column {table.title(failure)} is a failure, and ends the life.")
    return ended


def _ask_of_other_exits(reading: Reading, end: int, running: Array) -> None:
    """A survivor may have left service, and a unit that left may not have failed."""
    table = reading.table
    for column in reading.free():
        name, ends = table.names[column], table.names[end]
        if not holds_dates(table, column):
            continue
        if names.names_failures(name) and not names.names_failures(ends):
            raise Doubt(
                f"column {table.title(column)} could say which units failed",
                {"status": name},
                {"status": NONE},
            )
        leaves = _LEAVES.search(names.plain_name(name))
        if leaves and any(table.columns[column][row] for row in np.flatnonzero(running).tolist()):
            raise Doubt(
                f"column {table.title(column)} could end the survivors' lives",
                {"end": name, "status": ends},
                {"status": ends},
            )


def _require(reading: Reading, column: int, bad: Array, problem: str) -> None:
    if bad.any():
        raise reading.table.fault(int(np.argmax(bad)), column, problem)


def ask_if_likely(reading: Reading) -> None:
    """Two columns of dates and none of times."""
    table = reading.table
    if "time" in reading.roles:
        return
    dated = [i for i in reading.free()[:100] if holds_dates(table, i)]
    timed = [
        i
        for i in reading.free()
        if names.mentions_time(table.names[i]) or names.may_be_time(table.names[i])
    ]
    if (
        len(dated) > 1
        and set(timed) <= set(dated)
        and (table.has_header or len(dated) == len(table.names))
    ):
        start = next(
            (i for i in dated if _BEGINS.search(names.plain_name(table.names[i]))), dated[0]
        )
        ends = (
            {"start": table.names[start], "end": table.names[i]} for i in dated[:4] if i != start
        )
        raise Doubt(
            "the table has dates and no times: name the two that bound a life, and give --as-of "
            "if some have no end",
            *ends,
        )
