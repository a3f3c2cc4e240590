"""`read_life_data`: from a source to `LifeData`, or to a question that offers its readings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import IO, TYPE_CHECKING, Literal

import numpy as np

from explife.analytic import validate
from explife.analytic.arrays import Array, ArrayLike
from explife.reading import limits, names
from explife.reading.cells.dates import DATE_ORDERS
from explife.reading.cells.status import is_no_mode
from explife.reading.conditions import read_conditions
from explife.reading.layouts import read_entries
from explife.reading.life_data import LifeData, lot_warning
from explife.reading.offers import Trials
from explife.reading.sources import load_table
from explife.reading.state import ROLES, Entries, Reading
from explife.reading.table import UNSAVED_FORMULA, Column, similar_labels, titles

if TYPE_CHECKING:
    import pandas as pd

_is_summary = names.matching(r"^((grand |sub)?totals?|mean|average)\b|^(sum|median|mt[bt]f)$")


def read_life_data(
    source: str
    | PathLike[str]
    | IO[str]
    | IO[bytes]
    | pd.DataFrame
    | Mapping[str, ArrayLike]
    | ArrayLike,
    *,
    time: str | None = None,
    status: str | None = None,
    failed: str | float | bool | Iterable[str | float | bool] | None = None,
    count: str | None = None,
    group: str | None = None,
    mode: str | None = None,
    wide: bool = False,
    failure_count: str | None = None,
    running_count: str | None = None,
    blank: Literal["no-failure"] | None = None,
    exposure: str | None = None,
    system: str | None = None,
    start: str | None = None,
    end: str | None = None,
    dates: str | None = None,
    as_of: str | date | float | None = None,
    follow_up: str | None = None,
    acceleration: str | None = None,
    test_temperature: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read times to failure from a file, or from a table in memory.

    By default each row is the life of one unit, and the columns of its time, status and count are
    found by their usual names. If the table has several readings, the error names the options
    that select each one, and gives the totals under it. If it only hints at another reading, the
    result's `warnings` do so.

    Parameters
    ----------
    source : path, open file, DataFrame, mapping or list
        A file of CSV, TSV or spaced text, or an xlsx, xls or ods workbook; "-" is standard input.
        Or a DataFrame, a mapping from names to columns, or a list of times.
    time : str, optional
        The column of times. In a file with no header, columns are named "1", "2" and so on.
    status : str, optional
        The column that tells failures from survivors, by codes or by a date of failure against a
        blank. "none" says that there is no such column.
    failed : str, number, bool or a list of them, optional
        The status code or codes that mean a failure.
    count : str, optional
        The column with the number of units in each row, or "none".
    group : str, optional
        A column that divides the units into separate samples.
    mode : str, optional
        A column of failure modes. Each mode becomes a group with its own failures and the time of
        all the units. "none" confirms that the column named by `group` does not hold modes.
    wide : bool, default False
        Whether each column lists the times of one group, with + after a survivor's time.
    failure_count : str, optional
        The column that counts each row's failures, or "none". Each row is then a lot: `count`
        units that all ran for `time`.
    running_count : str, optional
        The column with the failures so far at each time, in place of `failure_count`. The last
        row of each system then has its totals. "none" confirms that each row has its own failures.
    blank : {"no-failure"}, optional
        What a blank status or a blank count of failures means. By default it is an error.
    exposure : str, optional
        The column with each row's total time on test, in place of `time`.
    system : str, optional
        The column that names the repaired system or inspected lot whose age `time` is. Join names
        with + if it takes several columns. "all" says that there is one system, and "none" that
        rows are separate lives or lots.
    start, end : str, optional
        The columns that say when each row was watched, in place of `time`: two dates, which give
        times in days, or two ages. A blank end is a survivor. A `start` of "none" confirms that
        every unit was watched from new.
    dates : str, optional
        The column with the dates of a system's breakdowns, in place of `time`. The gaps between
        them are the lives. "none" confirms that numbers which look like years are times.
    as_of : str, date or float, optional
        The date, or the age, to which rows with a blank end survived. With `dates`, the date to
        which every system ran on.
    follow_up : str, optional
        The column with the time for which each unit could have been watched, whether or not it
        failed. By default it is the time from `start` to `as_of`, if both are given.
    acceleration : str, optional
        The column with each row's acceleration factor, which `analyze` applies.
    test_temperature : str, optional
        The column with each row's test temperature in degrees Celsius, for `analyze`.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, if the dates do not show it.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not show it.
    encoding : str, optional
        The encoding of a text file, such as "cp1251". Unicode encodings are detected, and
        Windows-1252 is assumed for any other.
    sheet : str, optional
        The sheet of a workbook, if several hold data.

    Returns
    -------
    LifeData
        The times, failures and groups, with `notes` that say how the source was read.

    Raises
    ------
    ValueError
        If the data are ambiguous, invalid or too large.

    Examples
    --------
    A + marks a unit that was still running.

    >>> import explife as el
    >>> el.read_life_data(["3", "5+", "10"]).outcome
    Outcome(failures=2, total_time=18.0, elapsed=None)

    Three lots of 77 units ran for 1,000 hours, and one unit failed.

    >>> lots = {"Qty": [77, 77, 77], "Hours": [1000, 1000, 1000], "Rejects": [0, 1, 0]}
    >>> el.read_life_data(lots, failure_count="Rejects").outcome
    Outcome(failures=1, total_time=231000.0, elapsed=None)
    """
    options = {
        name: str(value).strip() if name in ROLES else value
        for name, value in locals().items()
        if value is not None
    }
    if validate.flag("wide", wide) and (idle := options.keys() & {*ROLES, "failed"}):
        raise ValueError(f"wide data have times only: leave out {', '.join(sorted(idle))}")
    if start is None and dates is None and options.keys() & {"as_of", "date_order"}:
        needed = f"{names.option('start')} and {names.option('end')}, or {names.option('dates')}"
        raise ValueError(f"as_of and date_order need dates: give {needed}")
    if acceleration is not None and test_temperature is not None:
        raise ValueError("give a column of acceleration factors or of test temperatures, not both")
    validate.choice("decimal", options.get("decimal", "."), (".", ","))
    validate.choice("date_order", options.get("date_order", "dmy"), DATE_ORDERS)
    validate.choice("blank", options.get("blank", "no-failure"), ["no-failure"])
    table = load_table(source, options)
    for column in table.columns:
        for cell in filter(_is_summary, column.cells[-6:]):
            if column.cells.count(cell) == 1:
                raise column.error(column.cells.index(cell), "marks a summary: remove the row")
    reading = Reading(table, options)
    try:
        data = _read(reading)
    except ValueError as error:
        raise ValueError(Trials(reading, _read).question(error)) from None
    doubts = map(Trials(reading, _read).warning, reading.doubts)
    return replace(data, doubts=(*table.doubts, *doubts))


def _read(reading: Reading) -> LifeData:
    """Make one attempt to read the table."""
    if reading["mode"]:
        reading.refuse_options("beside failure modes: give each group its own file", "group")
    entries = read_entries(reading)
    for column in filter(None, reading.roles.values()):
        if UNSAVED_FORMULA in column.cells:
            raise column.error(column.cells.index(UNSAVED_FORMULA), "has no value")
    read_conditions(reading, entries)
    data = _select(reading, entries, np.arange(len(entries.rows)))
    modes = reading["mode"]
    groups = _modes(reading, modes, entries, data) if modes else _groups(reading, entries)
    if unused := reading.unused():
        reading.note(f"Not used: {titles(unused)}.")
    if similar := similar_labels([*groups]):
        reading.note(f"{similar} are spelt differently, so they are two groups.")
    if warning := lot_warning(data):
        # Programs that show only the notes rely on finding this warning there too.
        reading.note(f"Warning: {warning}.")
    return replace(data, groups=groups, notes=tuple(reading.notes), groups_are_modes=bool(modes))


def _select(reading: Reading, entries: Entries, chosen: Array) -> LifeData:
    """The entries at the `chosen` positions as life data, without those that hold no unit."""
    kept = chosen[entries.counts[chosen] > 0]
    fields = {name: values[entries.rows[kept]] for name, values in reading.row_values.items()}
    if entries.stress_changes is not None:
        fields["_stress_changes"] = entries.stress_changes[kept]
    units = None if entries.units is None else int(entries.units[chosen].sum())
    data = LifeData(entries.times[kept], entries.failed[kept], entries.counts[kept], _units=units)
    return replace(data, kind=entries.kind, time_unit=reading.time_unit(), **fields)


def _groups(reading: Reading, entries: Entries) -> dict[str, LifeData]:
    """Divide the entries among the groups."""
    if column := reading["group"]:
        labels, index = column.labels()
        limits.check(len(labels), limits.MAX_GROUPS, "groups")
        index = index[entries.rows]
        blank = np.array([not label for label in labels])
        column.refuse(blank[index], "is no group: give every row a label", entries.rows)
        reading.note(f"Groups from column {column}.")
    elif entries.groups:
        labels, index = entries.groups
    else:
        return {}
    ends = np.cumsum(np.bincount(index, minlength=len(labels)))
    members = np.split(np.argsort(index, kind="stable"), ends)
    return {label: _select(reading, entries, members[i]) for i, label in enumerate(labels)}


def _modes(
    reading: Reading, column: Column, entries: Entries, data: LifeData
) -> dict[str, LifeData]:
    """For each failure mode, all the `data`, with failures of other modes made survivors."""
    others = [c.cells for c in reading.table.columns if c not in (column, reading["failure_count"])]
    if reading["failure_count"] and len(set(zip(*others, strict=True))) < len(reading.rows):
        raise ValueError(
            "rows that differ only in their mode and failures may be the same units: label each "
            f"lot or, if each mode's row has all the time, give {names.option('group')}, and "
            f"'none' for {names.option('mode')}"
        )
    labels, index = column.labels()
    rows = entries.rows[entries.counts > 0]
    unnamed = np.array([*map(is_no_mode, labels)])[index[rows]]
    column.refuse(data.failed & unnamed, "is not a failure mode, but the row has a failure", rows)
    modes = np.unique(index[rows[data.failed]])
    limits.check(len(modes), min(limits.MAX_GROUPS, limits.MAX_BYTES // len(rows)), "failure modes")
    reading.note(f"Failure modes from column {column}, each with the time of all the units.")
    return {labels[i]: replace(data, failed=data.failed & (index[rows] == i)) for i in modes}
