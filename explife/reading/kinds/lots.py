"""Each row is a lot: so many units ran for a time, and so many of them failed."""

import re

import numpy as np

from analytic.arrays import Array
from explife.reading import columns, names
from explife.reading.cells.numbers import read_counts
from explife.reading.cells.times import read_times
from explife.reading.kinds import lives
from explife.reading.kinds.entries import Entries
from explife.reading.request import Reading

# Qualification reports write 1/77 for one failure among 77 units.
OUT_OF = re.compile(r"(\d{1,9}) ?(?:/|of|out of) ?(\d{1,9})")


def apply(reading: Reading) -> bool:
    return reading.roles.get("failure_count") is not None


def read(reading: Reading) -> Entries:
    times, failures, units = tallies(reading)
    reading.note("Each row is a lot. Every unit counts for the lot's full time, failed or not.")
    rows = np.arange(len(times))
    failed = np.repeat([True, False], len(rows))
    counts = np.concatenate([failures, units - failures])
    return Entries("lot", np.tile(rows, 2), np.tile(times, 2), failed, counts)


def tallies(reading: Reading, *, repaired: bool = False) -> tuple[Array, Array, Array]:
    """Each row's time, failures and units. Only `repaired` units can fail more than once."""
    reading.refuse("beside a count of failures", "status", "failed")
    table, tally = reading.table, reading.roles["failure_count"]
    assert tally is not None
    if reading.roles.get("start") is not None:
        raise ValueError(
            "dates give one life in each row: leave out --failure-count, or give --time"
        )
    column = columns.time(reading)
    times = read_times(reading, column)
    reading.note(f"Times from column {table.title(column)}, {times.in_unit}.")
    reading.note(f"Failures in each row from column {table.title(tally)}.")
    if OUT_OF.fullmatch(table.columns[tally][0]):
        failures, units = _out_of(reading, tally)
    else:
        failures = read_counts(reading, tally, "failures", blank_is_0=_is_life_table(reading))
        units = _units(reading, failures)
    for sums, place in ((times.values, column), (units, reading.roles.get("count"))):
        if place is not None:
            lives.refuse_unlabelled_total(reading, place, sums)
    if not repaired and (over := failures > units).any():
        row = int(np.argmax(over))
        raise table.fault(
            row,
            tally,
            f"is more than the row's units, {units[row]:,}: give the lots' sizes with "
            f"{names.option('count')}, or each row's total time with --exposure",
        )
    return times.values, failures, units


def _spared(reading: Reading) -> list[int]:
    return [i for i in reading.free() if names.counts_survivors(reading.table.names[i])]


def _is_life_table(reading: Reading) -> bool:
    """Failures and survivors are counted side by side, and no column gives their sum."""
    sizes = [i for i in columns.could_be_counts(reading) if i not in _spared(reading)]
    return len(_spared(reading)) == 1 and "count" not in reading.roles and not sizes


def _units(reading: Reading, failures: Array) -> Array:
    table = reading.table
    if _is_life_table(reading):
        reading.roles["spared"] = spared = _spared(reading)[0]
        reading.note(f"Survivors in each row from column {table.title(spared)}.")
        return failures + read_counts(reading, spared, "units", blank_is_0=True)
    if "count" not in reading.roles:
        named = [i for i in columns.could_be_counts(reading) if i not in _spared(reading)]
        if len(named) == 1 and table.has_header:
            reading.roles["count"] = named[0]
        elif not named and (others := columns.unexplained_integers(reading)):
            raise columns.unsure(reading, "count", others)
    return lives.counts(reading)


def _out_of(reading: Reading, column: int) -> tuple[Array, Array]:
    table, pairs = reading.table, []
    reading.refuse("when the failures are written as in 1/77", "count")
    for row, cell in enumerate(table.columns[column]):
        if not (match := OUT_OF.fullmatch(cell)):
            raise table.fault(row, column, "is not failures out of units, like the others")
        pairs.append((int(match[1]), int(match[2])))
    left, right = np.array(pairs).T
    if not (left + right).any():
        raise table.fault(0, column, "has no units, and nor has any other row")
    # Some reports put the units first, and say so in the heading.
    units_first = re.search(r"/ ?(fail|rej|def)", table.names[column][:200].lower())
    return (right, left) if units_first else (left, right)
