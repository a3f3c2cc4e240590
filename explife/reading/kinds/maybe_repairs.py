"""Signs that times are ages of the same systems, and not lives. Each raises a question."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from explife.reading import names
from explife.reading.cells.dates import holds_dates
from explife.reading.cells.labels import tidy_label
from explife.reading.kinds.entries import Entries
from explife.reading.request import ALL, NONE, Doubt, Reading

# A log shows its pattern well within this many rows and columns.
_ROWS_JUDGED, _COLUMNS_JUDGED = 20_000, 50
_GAPS = re.compile(r"\b(between|tbf|since (the )?(last|prev\w*)|gaps?)\b")
# One system's rows in the order of the file: the time, and whether it is a failure.
History = list[tuple[float, bool]]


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
