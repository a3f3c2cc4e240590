"""Each row is a life, or several equal ones: a time, perhaps a status, perhaps a count."""

import numpy as np

from analytic import validate
from analytic.arrays import Array
from explife.reading import columns, limits, names
from explife.reading.cells.numbers import read_counts
from explife.reading.cells.status import read_status
from explife.reading.cells.times import read_times
from explife.reading.kinds.entries import Entries
from explife.reading.request import NONE, Reading


def read(reading: Reading) -> Entries:
    table, column = reading.table, columns.time(reading)
    columns.count(reading)
    times = read_times(reading, column)
    status = columns.status(reading, bool(times.marked.any()))
    refuse_unlabelled_total(reading, column, times.values)
    reading.note(f"Times from column {table.title(column)}, {times.in_unit}.")
    units = counts(reading)
    if status is not None:
        failed = read_status(reading, status, units)
        if (clash := failed & times.marked).any():
            raise table.fault(int(np.argmax(clash)), column, "is marked censored, but failed")
    else:
        refuse_codes(reading)
        unmarked = not times.marked.any() and "status" not in reading.asked.columns
        if unmarked and names.names_survivors(table.names[column]):
            raise ValueError(
                f"column {table.title(column)} seems to hold survivors' times: add a status "
                f"column, or if they are failures give {NONE!r} for {names.option('status')}"
            )
        failed = ~times.marked
        reading.note(marks_note(times.marked))
    return Entries("life", np.arange(len(failed)), times.values, failed, units)


def counts(reading: Reading) -> Array:
    """The units in each row."""
    if (column := columns.count(reading)) is None:
        return np.ones(len(reading.table.lines), np.int64)
    found = read_counts(reading, column, "units")
    if not found.any():
        raise validate.invalid("the sum of the counts", 0, f"from 1 to {limits.MAX_UNITS:,}")
    reading.note(f"Units in each row from column {reading.table.title(column)}.")
    return found


def refuse_codes(reading: Reading) -> None:
    if reading.asked.failed is not None:
        raise ValueError(f"failed needs a status column: name it with {names.option('status')}")


def refuse_unlabelled_total(reading: Reading, column: int, values: Array) -> None:
    table = reading.table
    sums = len(values) > 2 and np.isclose(values[-1], values[:-1].sum(), rtol=1e-6, atol=0)
    if sums and any(not cells[-1] and all(cells[:-1]) for cells in table.columns):
        raise table.fault(len(values) - 1, column, "is the sum of the others: remove the row")


def marks_note(marked: Array) -> str:
    if marked.any():
        return "No status column: a time marked +, * or > survived, and any other failed."
    return "No status column and no marks: in these rows, every unit failed."
