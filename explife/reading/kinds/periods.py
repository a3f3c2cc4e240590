"""Tables in which each row is watched from a start to an end, given as two dates or two ages.

The row's time is the end less the start. A unit that is first seen at some age has entered late,
and since an exponential life has no memory, only the time for which it was watched counts.
"""

import numpy as np

from analytic import validate
from analytic.arrays import Array
from explife.reading import columns, names
from explife.reading.cells.dates import COMPACT_DATE, holds_dates, is_no_date, read_dates
from explife.reading.cells.status import holds_failure_dates, read_status
from explife.reading.cells.times import read_times, set_time_unit
from explife.reading.kinds import lives
from explife.reading.state import NONE, AmbiguousDataError, Entries, Reading

_MILLISECONDS_IN_DAY = 86_400_000
_is_reason = names.matching("reason|cause")


def read_periods(reading: Reading) -> Entries:
    """A life ends at its date of failure if the status gives one, else at `end`, else at `as_of`."""
    table, roles = reading.table, reading.roles
    status = roles.get("status")
    failure = status if status is not None and holds_failure_dates(table, status) else None
    start, end = roles.get("start"), roles.get("end", failure)
    if start is None or end is None:
        raise ValueError(f"give both {names.option('start')} and {names.option('end')}")
    if roles.get("time") != end:
        reading.refuse_options("beside a start and an end", "time")
    marked = np.zeros(len(table.lines), bool)
    compact = all(map(COMPACT_DATE.fullmatch, table.sample(start)))
    if dated := compact or holds_dates(table, start) or not columns.holds_times(table, start):
        used = [start, end] if failure in (None, end) else [start, end, failure or 0]
        moments, as_of = read_dates(reading, used)
        reading.time_unit, in_unit = "days", "in days"
    else:
        reading.refuse_options("unless the start is a date", "date_order")
        used = [start, end]
        ages = read_times(reading, start), read_times(reading, end, skip=is_no_date)
        moments, marked = np.array([one.values for one in ages]), ages[1].marked
        as_of, in_unit, failure = _as_of_age(reading), set_time_unit(reading, *ages), None
    reading.note(f"Times from column {table.title(start)} to column {table.title(end)}, {in_unit}.")
    starts = moments[0]
    table.refuse(np.isnan(starts), start, "is not a date")
    for column, values in zip(used, moments, strict=True):
        table.refuse(values < starts, column, "is before the start")
        # A failure later on the day of `as_of` is still within that day.
        late = as_of is not None and (np.floor(values) if dated else values) > as_of
        table.refuse(late, column, f"is after {names.option('as_of')}")
    ended = ~np.isnan(moments[-1])
    ends = np.where(ended, moments[-1], moments[1])
    running = np.isnan(ends)
    counts = lives.read_unit_counts(reading)
    if failure is None:
        failed = _read_failures(reading, end, ended & ~marked)
    else:
        reading.refuse_options("when the status is a column of dates", "failed")
        reading.note(f"A date in column {table.title(failure)} is a failure, and ends the life.")
        failed = ended
    table.refuse(running & failed, end, "leaves a failure with no date or age")
    table.refuse(marked & failed, end, "is marked censored, but failed")
    if dated and "status" not in reading.options:
        _ask_about_other_dates(reading, end, running)

    def since_start(moment: Array | float) -> Array:
        # Whole milliseconds keep equal lives equal, wherever they lie in the calendar.
        time = np.maximum(moment - starts, 0)
        return np.round(time * _MILLISECONDS_IN_DAY) / _MILLISECONDS_IN_DAY if dated else time

    if running.any():
        if as_of is None:
            problem = f"is a survivor: say what it ran to with {names.option('as_of')}"
            question = table.error(int(np.argmax(running)), end, problem)
            raise AmbiguousDataError(str(question), needs="--as-of")
        ends = np.where(running, as_of, ends)
        reading.note(f"A row with no end survived until {reading.options['as_of']}.")
    times = since_start(ends)
    if as_of is not None:
        reading.row_values["follow_up"] = np.maximum(since_start(as_of), times)
    if not dated and starts.any():
        reading.row_values["entry_ages"] = starts
    reading.starts = starts
    return Entries("life", np.arange(len(times)), times, failed, counts)


def _as_of_age(reading: Reading) -> float | None:
    if (given := reading.options.get("as_of")) is None:
        return None
    try:
        return validate.positive("as_of", float(str(given)))
    except ValueError:
        raise validate.invalid(
            "as_of", given, "a positive number, as the start is a number"
        ) from None


def _read_failures(reading: Reading, end: int, ended: Array) -> Array:
    """The failures by the status column if there is one, and otherwise the rows that `ended`."""
    ends_are_failures = names.mentions_failures(reading.table.names[end])
    if ends_are_failures and not reading.unused(names.is_status):
        reading.roles.setdefault("status", None)  # a "Failure mode" adds nothing to "Failed on"
    status = columns.status_column(reading, ends_are_failures or not ended.all(), dates=False)
    if status is None and "status" not in reading.options and not ends_are_failures:
        if reasons := reading.unused(_is_reason):
            raise columns.which_column(reading, "status", reasons)
        status = reading.roles.get("mode")
    if status is not None:
        return read_status(reading, status, survived=~ended)
    reading.refuse_options("without a status column", "failed")
    reading.note("No status column: every row with an end failed.")
    return ended


def _ask_about_other_dates(reading: Reading, end: int, running: Array) -> None:
    """A unit with an end date may not have failed, and one without may have left service."""
    table = reading.table
    end_name = table.names[end]
    for column in reading.unused(names.mentions_failures, names.mentions_end):
        name, title = table.names[column], table.title(column)
        if not holds_dates(table, column):
            continue
        if names.mentions_failures(name) and not names.mentions_failures(end_name):
            question = f"column {title} could say which units failed"
            raise AmbiguousDataError(question, {"status": name}, {"status": NONE})
        if names.mentions_end(name) and any(
            table.columns[column][i] for i in np.flatnonzero(running)
        ):
            question = f"column {title} could end the survivors' lives"
            raise AmbiguousDataError(
                question, {"end": name, "status": end_name}, {"status": end_name}
            )
