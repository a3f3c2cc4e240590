"""From a source to life data."""

from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.naming import public
from explife.reading import names
from explife.reading.columns import assign, is_row_index
from explife.reading.life_data import LifeData
from explife.reading.numbers import read_numbers
from explife.reading.sources import load_table
from explife.reading.status import read_status
from explife.reading.table import Table, refuse_totals

MAX_GROUPS = 10_000
_MAX_COUNT = 10**12


@public
def read_life_data(
    source: Any,
    *,
    time: str | None = None,
    status: str | None = None,
    failed: Any = None,
    count: str | None = None,
    group: str | None = None,
    wide: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read CSV, TSV, spaced text or xlsx from a path, an open file or "-"; or a DataFrame or list.

    `time`, `status`, `count` and `group` name columns. The first three are found by their usual
    names, and "none" says that there is no status or count. `failed` is the status code, or codes,
    of a failure. `wide` takes each column as one group's times. `decimal` is "." or ",".
    Whatever is ambiguous is an error that names the option which settles it.

    >>> read_life_data(["3", "5+", "10"]).outcome
    Outcome(failures=2, total_time=18.0, elapsed=None)
    """
    if decimal is not None:
        validate.choice("decimal", decimal, (".", ","))
    wanted = [str(name) for name in (time, status, count, group) if name is not None]
    if validate.flag("wide", wide) and (wanted or failed is not None):
        raise ValueError(
            "wide data have times only: leave out time, status, failed, count and group"
        )
    table = load_table(source, wanted[:1] if time is not None else [], decimal, encoding, sheet)
    refuse_totals(table)
    notes = list(table.notes)
    if wide:
        return _wide(table, decimal, notes)

    roles = assign(table, time, status, count, group)
    times, marked = read_numbers(table, roles.time, decimal, notes)
    _refuse_unlabelled_total(table, roles.time, times)
    notes.append(f"Times from column {table.names[roles.time]!r}, in the file's own unit.")
    counts = _counts(table, roles.count, decimal, notes)
    if roles.status is not None:
        failures, reading = read_status(table, roles.status, failed, counts)
        notes.append(f"Status from column {reading}.")
        if (clash := failures & marked).any():
            raise table.fault(int(np.argmax(clash)), roles.time, "is marked censored, but failed")
    elif failed is not None:
        raise ValueError(f"failed needs a status column: name it with {names.option('status')}")
    else:
        failures = ~marked
        notes.append(_marks_note(marked))
    used = (roles.time, roles.status, roles.count, roles.group)
    if unused := [i for i in range(len(table.names)) if i not in used]:
        notes.append(f"Not used: {table.listing(unused)}.")

    groups = {}
    if roles.group is not None:
        notes.append(f"Groups from column {table.names[roles.group]!r}.")
        for label, rows in _rows_by_label(table, roles.group).items():
            rows = [row for row in rows if counts[row]]
            groups[label] = LifeData(times[rows], failures[rows], counts[rows])
    some = counts > 0
    return LifeData(times[some], failures[some], counts[some], groups, tuple(notes))


def _refuse_unlabelled_total(table: Table, column: int, times: Array) -> None:
    sums = len(times) > 2 and np.isclose(times[-1], times[:-1].sum(), rtol=1e-6, atol=0)
    if sums and any(not cells[-1] and all(cells[:-1]) for cells in table.columns):
        raise table.fault(len(times) - 1, column, "is the sum of the others: remove the row")


def _counts(table: Table, column: int | None, decimal: str | None, notes: list[str]) -> Array:
    if column is None:
        return np.ones(len(table.lines), np.int64)
    counts, marked = read_numbers(table, column, decimal, notes)
    if (bad := marked | (counts != np.floor(counts))).any():
        raise table.fault(int(np.argmax(bad)), column, "is not a whole number of units")
    if not 0 < counts.sum() <= _MAX_COUNT:
        raise validate.refusal("the sum of the counts", counts.sum(), f"from 1 to {_MAX_COUNT:,}")
    notes.append(f"Units in each row from column {table.names[column]!r}.")
    return counts.astype(np.int64)


def _rows_by_label(table: Table, column: int) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(table.columns[column]):
        rows.setdefault(label, []).append(row)
    if "" in rows:
        raise table.fault(rows[""][0], column, "is not the label of a group")
    if len(rows) > MAX_GROUPS:
        raise validate.refusal("the number of groups", len(rows), f"at most {MAX_GROUPS:,}")
    return rows


def _wide(table: Table, decimal: str | None, notes: list[str]) -> LifeData:
    if not table.has_header:
        raise ValueError("wide data need a header of labels that are not plain numbers")
    groups = {}
    for column, label in enumerate(table.names):
        rows = [row for row, cell in enumerate(table.columns[column]) if cell]
        if not rows or (column == 0 and is_row_index(table, 0)):
            notes.append(f"Not used: {label!r}.")
            continue
        role = names.plain_name(label) in names.STATUS | names.COUNT or names.names_survivors(label)
        if not label or role or label in groups:
            raise ValueError(
                f"wide data need a distinct group label for each column, and + after a survivor's "
                f"time; got the label {label!r}"
            )
        times, marked = read_numbers(table, column, decimal, notes, rows)
        groups[label] = LifeData(times, ~marked, np.ones(len(rows), np.int64))
    if not groups:
        raise ValueError("there are no data: no column holds times")
    times, failed, counts = (
        np.concatenate([getattr(one, part) for one in groups.values()])
        for part in ("times", "failed", "counts")
    )
    notes += ["Each column is one group's times, in the file's own unit.", _marks_note(~failed)]
    return LifeData(times, failed, counts, groups, tuple(notes))


def _marks_note(marked: Array) -> str:
    if marked.any():
        return "No status column: a time marked +, * or > survived, and any other failed."
    return "No status column and no marks: every unit failed."
