"""Each row is an event in the life of a repaired system, at that system's age."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from analytic.arrays import Array, counted
from explife.reading import names
from explife.reading.cells.dates import holds_dates
from explife.reading.cells.labels import near_twins, read_labels, tidy_label
from explife.reading.cells.status import code_of
from explife.reading.kinds import lots
from explife.reading.kinds.entries import Entries, pooled
from explife.reading.request import ALL, NONE, Doubt, Reading

# A log shows its pattern well within this many rows and columns.
_ROWS_JUDGED, _COLUMNS_JUDGED = 20_000, 50
_GAPS = re.compile(r"\b(between|tbf|since (the )?(last|prev\w*)|gaps?)\b")
# One system's rows in the order of the file: the time, and whether it is a failure.
History = list[tuple[float, bool]]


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
        f"{counted(int(first.sum()), 'system')} counts once, to its last age."
    )
    if open_ended := int(failed[order[last]].sum()):
        reading.note(
            f"The log of {counted(open_ended, 'system')} ends at a failure. For any that ran on, "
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


def ask_if_likely(reading: Reading, found: Entries) -> None:
    """Ages must not be added up as if they were lives."""
    table, roles = reading.table, reading.roles
    if "system" in roles:
        return
    time_name = "" if (time := roles.get("time")) is None else table.names[time]
    if _GAPS.search(names.plain_name(time_name)):
        return
    for column in _candidates(reading, found):
        name, histories = table.names[column], _histories(reading, column, found)
        if names.is_system(name):
            likely = _like_ages(histories, names.is_age(time_name))
        else:
            tags = all(re.match(r"[^\W\d].*\d", label[:60]) for label in table.sample(column))
            # In a table that is sorted by time, every label's times rise.
            tags &= bool((np.diff(found.times) < 0).any())
            likely = _plainly_ages(histories, tags or names.is_age(time_name))
        if likely:
            question = (
                f"column {table.title(column)} repeats, so the times could be the ages of "
                "repaired systems, or separate lives"
            )
            raise Doubt(question, {"system": name}, {"system": NONE})
        if names.is_system(name) and _repeated(histories):
            reading.note(
                f"Column {table.title(column)} repeats, but its times do not run like ages; if "
                "they are ages, give --system."
            )
    if names.is_running_total(time_name) and (np.diff(found.times) >= 0).all():
        question = f"column {time_name[:60]!r} could be a running total, or separate lives"
        repeats = any(names.is_system(table.names[i]) for i in reading.free())
        if len(found.times) > 1 and not repeats:
            raise Doubt(question, {"system": ALL}, {"system": NONE})


def ask_if_read_again(reading: Reading, found: Entries) -> None:
    """A lot that is read at 168, 500 and 1000 hours has run for 1000, and not for their sum."""
    table = reading.table
    if "system" in reading.roles:
        return
    for column in (*reading.free()[:_COLUMNS_JUDGED], reading.roles.get("group")):
        if column is not None and (
            names.is_lot(name := table.names[column]) or names.is_system(name)
        ):
            histories = _histories(reading, column, found)
            if _most([_rises(one, strictly=True) for one in _repeated(histories)]):
                question = (
                    f"column {table.title(column)} repeats with rising times, so rows could be "
                    "inspections of the same units, or separate lots"
                )
                raise Doubt(question, {"system": name}, {"system": NONE})


def _candidates(reading: Reading, found: Entries) -> list[int]:
    """Columns that could name a system, the likeliest first."""
    table, free = reading.table, reading.free()
    unused = [i for i in (*free, reading.roles.get("group")) if i is not None]
    named = [i for i in unused if names.is_system(table.names[i])]
    others = [
        i
        for i in free[: _COLUMNS_JUDGED if found.counts.max() == 1 else 0]
        if i not in named
        and (names.is_place(table.names[i]) or not names.is_group(table.names[i]))
        and not holds_dates(table, i)
    ]
    return named[:_COLUMNS_JUDGED] + others


def _histories(reading: Reading, column: int, found: Entries) -> list[History]:
    """One for each label. A blank continues the label above, as merged cells do."""
    table, start = reading.table, reading.roles.get("start")
    histories: dict[tuple[str, str], History] = defaultdict(list)
    label = ""
    for row, cell in enumerate(table.columns[column][:_ROWS_JUDGED]):
        label = tidy_label(cell).casefold() or (
            label if names.is_system(table.names[column]) else ""
        )
        if label:
            began = "" if start is None else table.columns[start][row]
            histories[label, began].append((float(found.times[row]), bool(found.failed[row])))
    return list(histories.values())


def _repeated(histories: list[History]) -> list[History]:
    return [one for one in histories if len(one) > 1]


def _like_ages(histories: list[History], called_ages: bool) -> bool:
    """For a column that is called a system: would the rows pass for a log?"""
    logs = _repeated(histories)
    # Several survivors of one age are several units on one rig.
    if not logs or _most([one.count((max(one)[0], False)) > 1 for one in logs]):
        return False
    watched = [one for one in logs if not all(failed for _, failed in one)]
    return (
        called_ages
        or _most([_rises(one) for one in logs])
        or _most([_rises(one[::-1]) for one in logs])
        or _most([(max(one)[0], False) in one for one in watched])
    )


def _plainly_ages(histories: list[History], hinted: bool) -> bool:
    """For a column of any other name, only the full pattern of a log is worth a question."""
    logs = _repeated(histories)
    if len(logs) < 2:
        return False
    closed = [[time for time, failed in one if not failed] == [max(one)[0]] for one in histories]
    rising = all(_rises(one, strictly=True) for one in logs) and max(map(len, logs)) > 2
    return sum(closed) >= 0.9 * len(closed) or (rising and hinted)


def _rises(history: History, *, strictly: bool = False) -> bool:
    return all(a < b or (a == b and not strictly) for (a, _), (b, _) in pairwise(history))


def _most(holds: list[bool]) -> bool:
    """A few typing errors do not hide a pattern."""
    return 4 * sum(holds) >= 3 * len(holds) > 0
