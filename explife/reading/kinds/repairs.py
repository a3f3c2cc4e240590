"""Each row is an event in the life of a repaired system, at that system's age."""

import numpy as np

from analytic.arrays import Array
from analytic.formatting import pluralize
from explife.reading.cells.labels import near_twins, read_labels
from explife.reading.cells.status import code_of
from explife.reading.kinds import lots
from explife.reading.kinds.entries import Entries, pooled
from explife.reading.request import ALL, NONE, Reading


def apply(reading: Reading) -> bool:
    return (
        reading.asked.columns.get("system", NONE).lower() != NONE
        or reading.roles.get("system") is not None
    )


def read(reading: Reading, found: Entries) -> Entries:
    """The times between each system's failures, and from its last failure to its last age."""
    _refuse_late_starts(reading, found)
    systems = _systems(reading)
    if (many := ~found.failed & (found.counts > 1)).any() and (
        column := reading.roles.get("count")
    ) is not None:
        raise reading.table.fault(
            int(np.argmax(many)), column, "counts units, but the row is one system"
        )
    failed = found.failed & (found.counts > 0)
    order = np.lexsort((~failed, found.times, systems))
    last = np.diff(systems[order], append=-1) != 0
    rows = order[last | failed[order]]
    first = np.diff(systems[rows], prepend=-1) != 0
    gaps = np.where(first, found.times[rows], np.diff(found.times[rows], prepend=0))
    reading.note(
        "Each row is an event at a system's age. Each of the "
        f"{pluralize(int(first.sum()), 'system')} counts once, to its last age."
    )
    if open_ended := int(failed[order[last]].sum()):
        reading.note(
            f"The log of {pluralize(open_ended, 'system')} ends at a failure. For any that ran on, "
            "add a row with its last age."
        )
    # Further repairs at one age are lives of no length.
    more = np.where(failed[rows], found.counts[rows] - 1, 0)
    return Entries(
        "repair",
        np.tile(rows, 2),
        np.concatenate([gaps, 0 * gaps]),
        np.tile(failed[rows], 2),
        np.concatenate([np.ones_like(more), more]),
        np.concatenate([first * 1, 0 * more]),
    )


def of_lots(reading: Reading) -> Entries:
    """Lots or systems that are inspected several times, with the failures since the last."""
    ages, failures, units = lots.tallies(reading, repaired=True)
    systems = _systems(reading)
    rows = np.lexsort((ages, systems))
    first = np.diff(systems[rows], prepend=-1) != 0
    gaps = np.where(first, ages[rows], np.diff(ages[rows], prepend=0))
    reading.note(
        "Each row is an inspection, with the failures since the one before. Its units count for "
        "the time between the two."
    )
    return pooled("exposure", gaps * units[rows], failures[rows], first * units[rows], rows)


def _systems(reading: Reading) -> Array:
    table, column = reading.table, reading.roles.get("system")
    labels, which = [ALL], np.zeros(len(table.lines), np.int64)
    if column is not None:
        labels, which = read_labels(table, column, "system", fill_down=True)
        blanks = "; a blank continues the one above" * ("" in table.columns[column])
        reading.note(f"Systems from column {table.title(column)}{blanks}.")
    if twins := near_twins(labels):
        raise ValueError(
            f"{twins[0]!r} and {twins[1]!r} could be one system: spell them alike, or further apart"
        )
    first_row = np.unique(which, return_index=True)[1][which]
    for role, problem in (
        ("group", "puts a system in a second group"),
        ("start", "is a second start for its system, so the rows are not ages"),
    ):
        if (other := reading.roles.get(role)) is not None:
            values = read_labels(table, other, role)[1]
            if (moved := values != values[first_row]).any():
                raise table.fault(int(np.argmax(moved)), other, problem)
    return which


def _refuse_late_starts(reading: Reading, found: Entries) -> None:
    if (column := reading.roles.get("status")) is not None:
        cells = reading.table.columns[column]
        codes = {code_of(cell) for cell in set(cells)}
        starts = {"start", "begin"} | ({"s"} if "e" in codes else set())  # S, F, E
        for row in np.flatnonzero(found.times).tolist() if codes & starts else ():
            if code_of(cells[row]) in starts:
                raise reading.table.fault(
                    row, column, "is a late start: subtract it from the system's ages"
                )
