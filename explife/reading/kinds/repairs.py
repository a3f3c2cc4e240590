"""Tables that follow the same systems through several rows, each at the system's age.

A row adds only the time since that system's previous row, or since watching began if that is later.
In a repair log a row is one event. In a table of inspections it counts the failures since the last.
"""

import numpy as np

from analytic.arrays import Array
from analytic.formatting import pluralize
from explife.reading import names
from explife.reading.cells.status import WINDOW_END, WINDOW_START, status_code
from explife.reading.kinds import lots
from explife.reading.state import NONE, Entries, Reading
from explife.reading.table import distinct, similar_labels


def has_systems(reading: Reading) -> bool:
    """Whether the options name a column of systems, or say that all rows are of one."""
    return reading.has("system") or reading.options.get("system", NONE).lower() != NONE


def read_log(reading: Reading, events: Entries) -> Entries:
    """The times between each system's failures, and from its last failure to its last age."""
    table, systems = reading.table, _read_systems(reading)
    if (column := reading.roles.get("count")) is not None:
        table.refuse(
            ~events.failed & (events.counts > 1), column, "counts units, but the row is one system"
        )
    failed = events.failed & (events.counts > 0)
    opens, closes = window_rows(reading)
    # Watching begins at 0, unless the row has a start. Starts are measured from the system's first.
    begins = np.zeros(len(systems))
    if reading.starts is not None:
        earliest = np.full(systems.max() + 1, np.inf)
        np.minimum.at(earliest, systems, reading.starts)
        begins = reading.starts - earliest[systems]
    ages = begins + events.times
    # At one age, failures come first, then the end of a window, and then the start of the next.
    order = np.lexsort((opens, ~failed, ages, systems))
    first, previous_age = _first_and_previous(systems[order], ages[order])
    last = np.roll(first, -1)
    _refuse_broken_windows(reading, order, first, begins, ages, (opens, closes, failed))
    watched = ages[order] - np.maximum(np.where(opens, ages, begins)[order], previous_age)
    # Each failure ends an entry, and so does a system's last row.
    ends_entry = last | failed[order]
    begins_entry = np.roll(ends_entry, 1)
    times, rows = np.add.reduceat(watched, np.flatnonzero(begins_entry)), order[ends_entry]
    windows = opens.any() or begins.any() or reading.row_values.get("entry_ages") is not None
    reading.note(
        f"Each row is an event at a system's age. Each of the {pluralize(first.sum(), 'system')} "
        f"counts once, {'for the time that it was watched' if windows else 'to its last age'}."
    )
    if unfinished := failed[order][last].sum():
        reading.note(
            f"The log of {pluralize(unfinished, 'system')} ends at a failure. For any that ran on, "
            "add a row with its last age."
        )
    # Further repairs at one age are lives of no length.
    further = np.where(failed[rows], events.counts[rows] - 1, 0)
    return Entries(
        "repair",
        np.tile(rows, 2),
        np.concatenate([times, 0 * times]),
        np.tile(failed[rows], 2),
        np.concatenate([np.ones_like(further), further]),
        np.concatenate([first[begins_entry], 0 * further]),
    )


def window_rows(reading: Reading) -> tuple[Array, Array]:
    """Which rows start a window of observation, and which end one, by their status."""
    column = reading.roles.get("status")
    cells = [""] * len(reading.table.lines) if column is None else reading.table.columns[column]
    texts, index = distinct(cells)
    codes = [*map(status_code, texts)]
    if "e" in codes:  # the letters S, F and E stand for start, failure and end
        codes = [{"s": "start", "e": "end"}.get(code, code) for code in codes]
    opens, closes = (
        np.array([bool(pattern.fullmatch(code)) for code in codes])[index]
        for pattern in (WINDOW_START, WINDOW_END)
    )
    return opens, closes


def _refuse_broken_windows(
    reading: Reading,
    order: Array,
    first: Array,
    begins: Array,
    ages: Array,
    events: tuple[Array, Array, Array],
) -> None:
    """Refuse a row that cannot follow its system's previous row in `order`."""
    opens, closes, failed = events
    previous = np.empty_like(order)
    previous[order] = np.where(first, order, np.roll(order, 1))
    later = ages > ages[previous]
    if (start := reading.roles.get("start")) is not None:
        reading.table.refuse(begins < begins[previous], start, "overlaps another row of its system")
    elif (status := reading.roles.get("status")) is not None and opens.any():
        # A failure at the very age of the first Start sorts before it, and so is not `later`.
        unopened = later & closes[previous] & ~opens
        reading.table.refuse(unopened, status, "is outside every window: add a Start row before it")
        unclosed = later & opens & (opens | failed)[previous]
        reading.table.refuse(
            unclosed, status, "follows a failure or a Start: add an End row before it"
        )
        at_start = ~later & opens & failed[previous] & (previous[previous] == previous) & (ages > 0)
        reading.table.refuse(at_start, status, "is at the age of a failure, which was not watched")


def read_inspections(reading: Reading) -> Entries:
    """Lots or systems that are inspected several times, with the failures since the last time."""
    ages, failures, units = lots.read_lot_columns(reading)
    systems, column = _read_systems(reading), reading.roles["failure_count"] or 0
    order = np.lexsort((ages, systems))
    rank = np.argsort(order)
    first, previous_age = _first_and_previous(systems[order], ages[order])
    first, gaps = first[rank], ages - previous_age[rank]
    reading.do_not_offer_if(
        (~first & (gaps == 0)).any(), "one lot would be inspected twice at one age"
    )
    reading.note(
        "Each row is an inspection, with the failures since the one before. Its units count for "
        "the time between the two."
    )
    if names.is_cumulative(reading.table.names[column]):
        failures = failures - _first_and_previous(systems[order], failures[order])[1][rank]
        reading.table.refuse(failures < 0, column, "is less than the running total before it")
        reading.note("The failures are running totals, so each row adds only their increase.")
    if units.max() > 1 and (failures <= units).all():
        return lots.split_rows(
            "exposure", (gaps, failures), (gaps, units - failures), first * units
        )
    # Systems that are repaired can have more failures than there are units.
    return lots.split_rows("exposure", (0 * gaps, failures), (gaps, units), first * units)


def _first_and_previous(systems: Array, values: Array) -> tuple[Array, Array]:
    """For rows sorted by system: which are a system's first, and the previous value, or 0 there."""
    first = np.diff(systems, prepend=-1) != 0
    return first, np.where(first, 0, np.roll(values, 1))


def _read_systems(reading: Reading) -> Array:
    """A number for each row's system."""
    table = reading.table
    systems = np.zeros(len(table.lines), np.int64)
    for role, column in reading.roles.items():
        if role.startswith("system") and column is not None:
            labels, index = table.labels(column, fill_down=True)
            table.refuse(not labels[0], column, "is not the label of a system")
            if similar := similar_labels(labels):
                raise ValueError(
                    f"{similar} could be one system: spell them alike, or further apart"
                )
            blanks = "; a blank continues the one above" * ("" in table.columns[column])
            reading.note(f"Systems from column {table.title(column)}{blanks}.")
            systems = np.unique(systems * len(labels) + index, return_inverse=True)[1]
    if (column := reading.roles.get("group")) is not None:
        groups, first_rows = table.labels(column)[1], np.unique(systems, return_index=True)[1]
        table.refuse(
            groups != groups[first_rows[systems]], column, "puts a system in a second group"
        )
    return systems
