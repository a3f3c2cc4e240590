"""Tables that follow the same systems through several rows, each at the system's age.

A row adds only the time since that system's previous row, and only if the system was being watched.
In a repair log a row is one event. In a table of inspections it counts the failures since the last.
"""

from dataclasses import replace

import numpy as np

from explife.analytic.arrays import Array
from explife.analytic.formatting import pluralize
from explife.reading import names
from explife.reading.cells.status import SURVIVOR_WORDS, WINDOW_END, WINDOW_START
from explife.reading.kinds import lots
from explife.reading.patterns import status_code
from explife.reading.state import Entries, Evidence, Reading, join_entries
from explife.reading.table import Column, similar_labels


def read_log(reading: Reading, events: Entries, last_ages: Array | None = None) -> Entries:
    """The times between each system's failures, and from its last failure to its last age.

    That age is the one in its last row, unless `last_ages` has a later one for each row's system.
    """
    if count := reading["count"]:
        several_survive = ~events.failed & (events.counts > 1)
        count.refuse(several_survive, "counts units, but the row is one system")
    systems, changes = read_systems(reading), window_changes(reading)
    ages = reading.starts + events.times
    failed = events.failed & (events.counts > 0)
    # At one age, a window opens first, then come the failures, and then a window closes.
    order = np.lexsort((~failed, -changes, ages, systems))
    systems, failed, changes = systems[order], failed[order], changes[order]
    first = np.diff(systems, prepend=-1) > 0
    last = np.roll(first, -1)
    # A row with its own start was watched only from there.
    watched = np.where(first, np.inf, _increases(ages[order], first)).clip(max=events.times[order])
    if start := reading["start"]:
        overlaps = ~first & (_increases(reading.starts[order], first) < 0)
        start.refuse(overlaps, "overlaps another row of its system", order)
    if (status := reading["status"]) and (changes > 0).any():
        # The windows that are open just before each row. With no Start row, one is open from 0.
        running_total = np.cumsum(changes) - changes
        has_no_start = np.bincount(systems, changes > 0) == 0
        open_windows = running_total + (has_no_start - running_total[first])[systems]
        outside = (open_windows == 0) & (failed | (changes < 0))
        status.refuse(outside, "is outside every window: add a Start row before it", order)
        doubled = (open_windows > 1) & (watched > 0)
        status.refuse(doubled, "follows two Start rows: add an End", order)
        watched *= open_windows
        reading.note("Only the time between a Start row and the next End row counts.")
    elif status:
        _doubt_time_after_an_end(reading, status, order[~last & (np.roll(watched, -1) > 0)])
    counted = pluralize(int(first.sum()), "system")
    reading.note(
        f"Each row is an event at a system's age. Each of the {counted} counts once, to its last "
        "age."
    )
    if last_ages is None and (unfinished := failed[last].sum()):
        reading.note(
            f"The log of {pluralize(unfinished, 'system')} ends at a failure. For any that ran on, "
            "add a row with its last age."
        )
    # Each failure ends an entry, and so do a system's last row and a change of stress.
    stress_changes = _before_change_of_stress(reading, order) & ~last & ~failed
    ends = last | failed | stress_changes
    begins = np.flatnonzero(np.roll(ends, 1))
    times, rows, failed = np.add.reduceat(watched, begins), order[ends], failed[ends]
    # Further repairs at one age are lives of no length.
    further = failed * (events.counts[rows] - 1)
    ran_on = 0 if last_ages is None else last[ends] * (last_ages - ages)[rows].clip(0)
    parts = [(times + ran_on * ~failed, failed, 1, first[begins]), (0, failed, further, 0)]
    if last_ages is not None:
        parts.append((ran_on, False, 1 * (failed & last[ends]), 0))
    entries = join_entries("repair", rows, *parts)
    return replace(entries, stress_changes=np.tile(stress_changes[ends], len(parts)))


def _doubt_time_after_an_end(reading: Reading, status: Column, rows: Array) -> None:
    """Warn if any of `rows`, each of which is followed by more time on its system, is an End."""
    ends = filter(WINDOW_END.fullmatch, map(status_code, set(status.cells)))
    if status.has_code(set(ends))[rows].any():
        reason = (
            f"a system has rows after its End in column {status}, and all its time was counted. If "
            "it was not watched for a while, add a Start row. If two systems share a label, join "
            "two columns, as in 'Site+System'"
        )
        reading.doubts.append(Evidence(reason))


def _before_change_of_stress(reading: Reading, order: Array) -> Array:
    """For the rows in `order`, whether the next has another stress."""
    if not (column := reading["acceleration"] or reading["test_temperature"]):
        return np.zeros(len(order), bool)
    reading.note("A row's stress applies to the time since its system's previous row.")
    stresses = column.labels()[1][order]
    return stresses != np.roll(stresses, -1)


def window_changes(reading: Reading) -> Array:
    """For each row, 1 if its status opens a window of observation, -1 if it closes one, else 0."""
    if not (status := reading["status"]):
        return 0 * reading.rows
    codes = set(map(status_code, set(status.cells)))
    opening, closing = ({*filter(word.fullmatch, codes)} for word in (WINDOW_START, WINDOW_END))
    if "e" in codes:  # the letters S, F and E then stand for start, failure and end
        opening, closing = opening | {"s"}, closing | {"e"}
    # A log with no word for an end may end its windows with one like "Suspended".
    return status.has_code(opening).astype(int) - status.has_code(closing or SURVIVOR_WORDS)


def read_running_count(reading: Reading, column: Column) -> Entries:
    """Inspections that give the failures so far, so that a system's last row has its totals."""
    reading.refuse_options("beside a running count", "failure_count", "exposure")
    return read_inspections(reading, column)


def read_inspections(reading: Reading, failure_count: Column) -> Entries:
    """Lots or systems that are inspected several times, with the failures since the last time."""
    ages, failures, units = lots.read_lot_columns(reading, failure_count)
    systems = read_systems(reading)
    order = np.lexsort((ages, systems))
    first, rank = np.diff(systems[order], prepend=-1) > 0, np.argsort(order)
    gaps = _increases(ages[order], first)[rank]
    is_running = bool(reading["running_count"]) or names.is_cumulative(failure_count.name)
    twice = (gaps[~first[rank]] == 0).any() and not (is_running and units.max() == 1)
    reading.do_not_offer_if(twice, "a lot is inspected twice at one age")
    reading.note(
        "Each row is an inspection, with the failures since the one before. Its units count for "
        "the time between the two."
    )
    if is_running:
        failures = _increases(failures[order], first)[rank]
        failure_count.refuse(failures < 0, "is less than the running total before it")
        reading.note("The failures are running totals, so each row adds only their increase.")
    # A lot's failed units leave the test. Repaired systems can fail more often than they number.
    is_lot = units.max() > 1 and (failures <= units).all()
    survived = (gaps, False, units - is_lot * failures, first[rank] * units)
    return join_entries("exposure", reading.rows, (is_lot * gaps, True, failures, 0), survived)


def _increases(values: Array, first: Array) -> Array:
    """For rows sorted by system, each value less the one before, or less 0 in a `first` row."""
    return np.where(first, values, np.diff(values, prepend=0))


def read_systems(reading: Reading) -> Array:
    """Each row's system, numbered from 0."""
    systems = 0 * reading.rows
    for role, column in reading.roles.items():
        if role.startswith("system") and column:
            labels, index = column.labels(fill_down=True)
            column.refuse(not labels[0], "is not the label of a system")
            if similar := similar_labels(labels):
                raise ValueError(
                    f"{similar} could be one system: spell them alike, or further apart"
                )
            blanks = "; a blank continues the one above" if "" in column.cells else ""
            reading.note(f"Systems from column {column}{blanks}.")
            systems = np.unique(systems * len(labels) + index, return_inverse=True)[1]
    if group := reading["group"]:
        groups, first_rows = group.labels()[1], np.unique(systems, return_index=True)[1]
        group.refuse(groups != groups[first_rows[systems]], "puts a system in a second group")
    return systems
