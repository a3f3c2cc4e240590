"""From a source to life data."""

import shlex
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from analytic import validate
from analytic.arrays import Array
from explife.reading import limits, names
from explife.reading.cells.dates import ORDERS
from explife.reading.cells.labels import near_twins, read_labels
from explife.reading.kinds import read_entries
from explife.reading.kinds.entries import Entries
from explife.reading.life_data import LifeData, describe_totals
from explife.reading.request import ROLES, Choice, Code, Doubt, Reading, Request
from explife.reading.sources import load_table
from explife.reading.table import Table, refuse_totals

# In a larger table, a question comes without the totals, which take a reading each.
_CELLS_WORTH_TRYING = 2_000_000


def read_life_data(
    source: object,
    *,
    time: str | None = None,
    status: str | None = None,
    failed: Code | Iterable[Code] | None = None,
    count: str | None = None,
    group: str | None = None,
    wide: bool = False,
    failure_count: str | None = None,
    exposure: str | None = None,
    system: str | None = None,
    start: str | None = None,
    end: str | None = None,
    as_of: str | date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read CSV, TSV, spaced text or xlsx from a path, an open file or "-"; or a DataFrame or list.

    `time`, `status`, `count` and `group` name columns. The first three are found by their usual
    names, and "none" says that there is no status or count. `failed` is the status code, or codes,
    of a failure. `wide` takes each column as one group's times. `decimal` is "." or ",".

    A row is a life, unless one of these names a column:

    - `failure_count`: it is a lot. `count` units ran for `time`, and this many failed.
    - `exposure`: it has this total time on test, whatever its `count`.
    - `system`: its time is the age of this repaired system. "all" is one system; "none", lives.

    `start` and `end` name columns of dates, and give lives in days. A blank end survived until the
    date `as_of`. `date_order` is "dmy", "mdy" or "ymd".
    Whatever is ambiguous is an error that names the option which settles it.

    >>> read_life_data(["3", "5+", "10"]).outcome
    Outcome(failures=2, total_time=18.0, elapsed=None)
    """
    given = (time, status, count, group, failure_count, exposure, system, start, end)
    columns = {
        role: str(name).strip() for role, name in zip(ROLES, given, strict=True) if name is not None
    }
    if validate.flag("wide", wide) and (columns or failed is not None):
        raise ValueError(f"wide data have times only: leave out {', '.join(columns) or 'failed'}")
    if start is None and (as_of is not None or date_order is not None):
        raise ValueError(f"as_of and date_order need dates: give {names.option('start')} and --end")
    for name, value, allowed in (
        ("decimal", decimal, (".", ",")),
        ("date_order", date_order, ORDERS),
    ):
        if value is not None:
            validate.choice(name, value, allowed)
    wanted = [columns[role] for role in ("time", "exposure", "start") if role in columns]
    table = load_table(source, wanted, decimal, encoding, sheet)
    refuse_totals(table)
    asked = Request(columns, failed, wide, decimal, as_of, date_order)
    try:
        return _read(table, asked)
    except Doubt as doubt:
        raise ValueError(_question(table, asked, doubt)) from None


def _read(table: Table, asked: Request) -> LifeData:
    reading = Reading(table, asked)
    entries = read_entries(reading)
    if unused := reading.free():
        reading.note(f"Not used: {table.listing(unused)}.")
    labels, which = _groups(reading, entries)
    ends = np.cumsum(np.bincount(which, minlength=len(labels)))
    members = np.split(np.argsort(which, kind="stable"), ends[:-1]) if labels else []
    groups = {label: _life_data(entries, its) for label, its in zip(labels, members, strict=True)}
    return replace(_life_data(entries, slice(None)), groups=groups, notes=tuple(reading.notes))


def _groups(reading: Reading, entries: Entries) -> tuple[list[str], Array]:
    if (column := reading.roles.get("group")) is None:
        return entries.groups or ([], np.zeros(0, np.int64))
    labels, which = read_labels(reading.table, column, "group")
    limits.check(len(labels), limits.MAX_GROUPS, "groups")
    reading.note(f"Groups from column {reading.table.title(column)}.")
    if twins := near_twins(labels):
        reading.note(
            f"{twins[0]!r} and {twins[1]!r} are spelt differently, so they are two groups."
        )
    return labels, which[entries.rows]


def _life_data(entries: Entries, chosen: Array | slice) -> LifeData:
    times, failed, counts = (
        part[chosen] for part in (entries.times, entries.failed, entries.counts)
    )
    units = None if entries.units is None else int(entries.units[chosen].sum())
    some = counts > 0
    return LifeData(times[some], failed[some], counts[some], kind=entries.kind, _units=units)


def _question(table: Table, asked: Request, doubt: Doubt) -> str:
    """The doubt, and the totals under each way to settle it. Ways that fail are left out."""
    small = len(table.lines) * len(table.names) <= _CELLS_WORTH_TRYING
    tried = [way for choice in doubt.choices if small for way in _ways(table, asked, choice)]
    ways = [f"{_flags(choice)} gives {found}" for choice, found in tried]
    ways = ways or [_flags(choice) for choice in doubt.choices]
    shown = [*doubt.choices, *(choice for choice, _ in tried)]
    options = dict.fromkeys(name for choice in shown for name in choice) or ["time"]
    in_python = ", ".join(f"{name}=" for name in options)
    return f"{doubt}{'. Choose: ' * bool(ways)}{'; '.join(ways)} ({in_python} in Python)"


def _ways(table: Table, asked: Request, choice: Choice, depth: int = 1) -> list[tuple[Choice, str]]:
    """One choice may lead to another."""
    tried = replace(
        asked,
        columns={**asked.columns, **{role: choice[role] for role in ROLES if role in choice}},
        failed=choice.get("failed", asked.failed),
        date_order=choice.get("date_order", asked.date_order),
    )
    try:
        return [(choice, describe_totals(_read(table, tried)))]
    except Doubt as doubt:
        further = doubt.choices[:2] if depth else ()
        return [way for more in further for way in _ways(table, asked, {**choice, **more}, 0)]
    except ValueError:
        return []


def _flags(choice: Choice) -> str:
    return " ".join(
        f"--{name.replace('_', '-')} {shlex.quote(' '.join(value[:60].split()))}"
        for name, value in choice.items()
    )
