"""Which column is the time, the status and the count."""

import re
from dataclasses import dataclass
from typing import Any

from explife.reading import names
from explife.reading.status import FAILURE_WORDS, FLAG_VALUES, SURVIVOR_WORDS, code_of
from explife.reading.table import Table, looks_numeric

# Given for the status or the count, this says that the data have no such column.
NONE = "none"
_STATUS_TALK = re.compile(r"\b(fail|susp|cens|surviv|running|working|ok\b|pass|none\b|broke)")


@dataclass(frozen=True)
class Roles:
    time: int
    status: int | None
    count: int | None
    group: int | None


def assign(table: Table, time: Any, status: Any, count: Any, group: Any) -> Roles:
    given = {"time": time, "status": status, "count": count, "group": group}
    found = {role: _named(table, role, name) for role, name in given.items() if name is not None}
    taken = [column for column in found.values() if column is not None]
    if len(set(taken)) < len(taken):
        raise ValueError("time, status, count and group must be different columns")

    def free() -> list[int]:
        return [i for i in range(len(table.names)) if i not in found.values()]

    _refuse_intervals(table, found.get("time"))
    column = found.get("time")
    found["time"] = column = _time(table, free()) if column is None else column
    if "count" not in found:
        found["count"] = _count(table, free())
    if "status" not in found:
        marked = any(cell.endswith(("+", "*")) for cell in table.columns[column])
        found["status"] = _status(table, free(), marked)
        if found["status"] is None and not marked and names.names_survivors(table.names[column]):
            raise ValueError(
                f"column {table.names[column]!r} seems to hold survivors' times: add a status "
                f"column, or if they are failures give {NONE!r} for {names.option('status')}"
            )
    return Roles(column, found["status"], found["count"], found.get("group"))


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column runs 1, 2, 3 or 0, 1, 2."""
    cells = table.columns[column]
    return all(cell == str(i) for i, cell in enumerate(cells, int(cells[0] != "0")))


def is_row_index(table: Table, column: int) -> bool:
    named = table.has_header and names.is_index(table.names[column])
    return named or (len(table.lines) > 2 and counts_rows(table, column))


def _named(table: Table, role: str, name: Any) -> int | None:
    name = str(name).strip()
    for same in (lambda a: a, str.casefold, names.plain_name):
        matches = [i for i, title in enumerate(table.names) if same(title) == same(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(f"{role} = {name!r} fits more than one column: rename one of them")
    if name.lower() == NONE and role in ("status", "count"):
        return None
    raise ValueError(f"{role} must name one of the columns {table.listing()}, got {name!r}")


def _unsure(table: Table, role: str, columns: list[int]) -> ValueError:
    which = f"{table.listing(columns)} could be" if columns else "no column is clearly"
    otherwise = f", or give {NONE!r} if there is none" if role != "time" else ""
    return ValueError(
        f"{which} the {role}: name it with {names.option(role)}{otherwise}; "
        f"the columns are {table.listing()}"
    )


def _numeric(table: Table, column: int) -> bool:
    return any(map(looks_numeric, table.columns[column][:50]))


def _time(table: Table, free: list[int]) -> int:
    named = [i for i in free if names.is_time(table.names[i])]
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
    raise _unsure(table, "time", named)


def _has_role(table: Table, column: int) -> bool:
    name = names.plain_name(table.names[column])
    return name in names.STATUS or name in names.COUNT or is_row_index(table, column)


def _count(table: Table, free: list[int]) -> int | None:
    named = [i for i in free if names.plain_name(table.names[i]) in names.COUNT]
    if len(named) == 1 and (len(table.lines) < 6 or not is_row_index(table, named[0])):
        return named[0]
    doubtful = named or [
        i
        for i in free
        if (names.may_be_count(table.names[i]) or not table.has_header)
        and all(code_of(cell).isdigit() for cell in table.columns[i][:50])
        and not counts_rows(table, i)
        and (table.has_header or not set(table.columns[i]) <= FLAG_VALUES)
    ]
    if doubtful:
        raise _unsure(table, "count", doubtful)
    return None


def _status(table: Table, free: list[int], times_are_marked: bool) -> int | None:
    named = [i for i in free if names.plain_name(table.names[i]) in names.STATUS]
    if len(named) == 1:
        return named[0]
    if named:
        raise _unsure(table, "status", named)
    words = FAILURE_WORDS | SURVIVOR_WORDS
    # More distinct values than this are labels or measurements, and not codes.
    codes = {
        i: set(map(code_of, cells)) for i in free if len(cells := set(table.columns[i])) <= 200
    }
    worded = [
        i
        for i, found in codes.items()
        if any(len(code) > 1 for code in found & words)
        or ("f" in found and found <= words | {"", "l", "i"} and not names.is_group(table.names[i]))
    ]
    hinted = [i for i in free if names.may_be_status(table.names[i])]
    if len(likely := worded or hinted) == 1:
        return likely[0]
    # With no status every unit counts as failed, so anything like one must be ruled out.
    doubtful = likely or [i for i in free if not times_are_marked and _could_be_status(table, i)]
    if doubtful:
        raise _unsure(table, "status", doubtful)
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


def _refuse_intervals(table: Table, chosen_time: int | None) -> None:
    """A second time that differs means an inspection interval, or a late start."""
    ends = [i for i, name in enumerate(table.names) if names.is_later_bound(name)]
    ends = ends or [i for i, name in enumerate(table.names) if names.is_time(name)]
    for column, name in enumerate(table.names):
        bound, start = names.is_earlier_bound(name), names.is_start(name) and chosen_time is None
        for row, cell in enumerate(table.columns[column] if (bound and ends) or start else ()):
            if start and cell and code_of(cell) != "0":
                problem = (
                    f"is a late start; if a column holds the lives, give {names.option('time')}"
                )
                raise table.fault(row, column, problem)
            if bound and cell and table.columns[ends[0]][row] not in ("", "inf", "Inf", cell):
                problem = "makes the row left- or interval-censored, which explife cannot analyse"
                raise table.fault(row, column, problem)
