"""Which column is the time, the status and the count. Each is found once, and then kept."""

import re

from explife.reading import names
from explife.reading.cells.dates import holds_dates
from explife.reading.cells.status import FAILURE_WORDS, FLAG_VALUES, SURVIVOR_WORDS, code_of
from explife.reading.request import NONE, Doubt, Reading
from explife.reading.shapes import looks_like_time
from explife.reading.table import Table

_STATUS_TALK = re.compile(r"\b(fail|susp|cens|surviv|running|working|ok\b|pass|none\b|broke)")
_INTEGER = re.compile(r"\d+([.,]0*)?|\d{1,3}([,.'\s]\d{3})+")


def time(reading: Reading) -> int:
    if (column := reading.roles.get("time")) is None:
        column = reading.roles["time"] = _time(reading)
    return column


def count(reading: Reading) -> int | None:
    if "count" not in reading.roles:
        reading.roles["count"] = _count(reading)
    return reading.roles["count"]


def status(reading: Reading, times_are_marked: bool, *, dates: bool = True) -> int | None:
    """`dates` says whether a column of dates could be the status."""
    if "status" not in reading.roles:
        free = [i for i in reading.free() if dates or not holds_dates(reading.table, i)]
        reading.roles["status"] = _status(reading, free, times_are_marked)
    return reading.roles["status"]


def could_be_counts(reading: Reading) -> list[int]:
    table = reading.table
    return [
        i
        for i in reading.free()
        if (names.may_be_count(table.names[i]) or not table.has_header)
        and holds_integers(table, i)
        and not (counts_rows(table, i) and names.plain_name(table.names[i]) not in names.COUNT)
        and (table.has_header or not set(table.columns[i]) <= FLAG_VALUES)
    ]


def unexplained_integers(reading: Reading) -> list[int]:
    """Unused columns of whole numbers whose names do not say what they are."""
    table = reading.table
    explained = (
        names.is_group,
        names.is_lot,
        names.is_system,
        names.mentions_time,
        names.may_be_time,
    )
    return [
        i
        for i in reading.free()
        if holds_integers(table, i)
        and not is_row_index(table, i)
        and not any(test(table.names[i]) for test in explained)
    ]


def holds_integers(table: Table, column: int) -> bool:
    sample = [cell for cell in table.sample(column) if cell != "-"]
    return bool(sample) and all(_INTEGER.fullmatch(cell[:40]) for cell in sample)


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column runs 1, 2, 3 or 0, 1, 2."""
    cells = table.columns[column]
    return all(cell == str(i) for i, cell in enumerate(cells, int(cells[0] != "0")))


def is_row_index(table: Table, column: int) -> bool:
    named = table.has_header and names.is_index(table.names[column])
    return named or (len(table.lines) > 2 and counts_rows(table, column))


def unsure(reading: Reading, role: str, columns: list[int]) -> Doubt:
    table = reading.table
    rivals = role != "time" or any(names.is_time(table.names[i]) for i in columns)
    which = f"{table.listing(columns)} could be" if rivals else "no column is clearly"
    given = [table.names[i] for i in columns[:3]] + [NONE] * (role != "time")
    question = f"{which} the {role}: name it with --{role}; the columns are {table.listing()}"
    choices = [{role: name} for name in given]
    if role == "status" and reading.roles.get("count") is not None:
        choices += [{"failure_count": table.names[i]} for i in columns[:3]]
    return Doubt(question, *choices)


def _numeric(table: Table, column: int) -> bool:
    return any(map(looks_like_time, table.columns[column][:50]))


def _time(reading: Reading) -> int:
    table, free = reading.table, reading.free()
    named = [i for i in free if names.is_time(table.names[i])]
    if len(named) > 1:
        named = [i for i in named if not holds_dates(table, i)] or named
    if named:
        rivals = [i for i in free if names.mentions_time(table.names[i]) and _numeric(table, i)]
        named += [i for i in rivals if i not in named and not names.is_start(table.names[i])]
    if len(named) == 1:
        return named[0]
    if len(table.names) == 1 and free and not (table.has_header and _has_role(table, 0)):
        return 0
    numeric = [i for i in free if _numeric(table, i) and not _has_role(table, i)]
    if not named and len(numeric) == 1:
        only = numeric[0]
        if names.may_be_time(table.names[only]):
            return only
        if not table.has_header and not any(_numeric(table, i) for i in free if i != only):
            return only
    raise unsure(reading, "time", named or numeric)


def _has_role(table: Table, column: int) -> bool:
    return names.has_role(table.names[column]) or is_row_index(table, column)


def _count(reading: Reading) -> int | None:
    table = reading.table
    named = [i for i in reading.free() if names.plain_name(table.names[i]) in names.COUNT]
    if len(named) == 1 and (len(table.lines) < 6 or not is_row_index(table, named[0])):
        return named[0]
    if doubtful := named or could_be_counts(reading):
        raise unsure(reading, "count", doubtful)
    return None


def _status(reading: Reading, free: list[int], times_are_marked: bool) -> int | None:
    table = reading.table
    named = [i for i in free if names.plain_name(table.names[i]) in names.STATUS]
    if len(named) == 1:
        return named[0]
    if named:
        raise unsure(reading, "status", named)
    words = FAILURE_WORDS | SURVIVOR_WORDS
    # More distinct values than this are labels or measurements, and not codes.
    codes = {
        i: set(map(code_of, cells)) for i in free if len(cells := set(table.columns[i])) <= 200
    }
    worded = [
        i
        for i, found in codes.items()
        if any(len(code) > 1 for code in found & words)
        or (
            "f" in found
            and found <= words | {"", "l", "i", "p"}
            and not names.is_group(table.names[i])
        )
    ]
    hinted = [i for i in free if names.may_be_status(table.names[i])]
    if len(likely := worded or hinted) == 1:
        return likely[0]
    # With no status every unit counts as failed, so anything like one must be ruled out.
    doubtful = likely or [i for i in free if not times_are_marked and _could_be_status(table, i)]
    if doubtful:
        raise unsure(reading, "status", doubtful)
    return None


def _could_be_status(table: Table, column: int) -> bool:
    name, cells = table.names[column], set(table.columns[column][:10_000])
    distinct = len(cells) == min(len(table.lines), 10_000) and "" not in cells
    if names.is_group(name) or (names.is_index(name) and distinct):
        return False
    codes = set(map(code_of, cells))
    if _numeric(table, column):
        return codes <= FLAG_VALUES or (len(codes) == 2 and min(map(len, codes)) <= 1)
    spoken = any(_STATUS_TALK.search(code) for code in codes) or codes <= FLAG_VALUES | {"s", "c"}
    # Text that never repeats is a serial number, and text that never changes is a label.
    return spoken or len(codes) == 2 or not (distinct or len(codes) == 1)
