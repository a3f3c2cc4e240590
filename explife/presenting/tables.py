"""A study's estimates, arranged as a table for a paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from analytic import validate
from explife.presenting import markup, selection
from explife.presenting.declared import declared
from explife.presenting.markup import Entry, Table
from explife.presenting.rounding import rounded
from montecarlo.storage.datasets import grid_of, labels_of
from montecarlo.storage.store import Result, as_result

MAX_ENTRIES = 100_000
_DEFAULT_ENTRIES, _DEFAULT_COLUMNS = 300, 6
_FORMATS = {"markdown": markup.markdown, "latex": markup.latex}


def format_table(
    result: Result,
    rows: str | Sequence[str],
    columns: str | Sequence[str],
    select: Mapping[str, Any] | None = None,
    format: str = "markdown",
) -> str:
    """A table in `"markdown"` or `"latex"`: estimate ± Monte Carlo error [exact value].

    `rows` and `columns` each name one or more dimensions, labels or keys of scenarios, or
    `"check"`. `select` picks a value or a list of values of any of them, and must leave one
    result for each entry. Checks that lack one of the labels are left out.
    """
    write = _FORMATS[validate.choice("format", format, _FORMATS)]
    return write(arrange(as_result(result), rows, columns, select))


def described(result: xr.Dataset) -> list[Any]:
    """The study's own tables, or else one of all its results if they are few."""
    own, results = declared(result, "tables"), int((result["reps"] > 0).sum())
    if own or "table" in result.attrs or not 0 < results <= _DEFAULT_ENTRIES:
        return own
    cells = [key for name in grid_of(result) for key in labels_of(result, name) or [name]]
    if cells and result.sizes["check"] <= _DEFAULT_COLUMNS:
        return [{"rows": cells, "columns": "check"}]
    return [{"rows": [*cells, "check"], "columns": []}]


def arrange(
    result: xr.Dataset,
    rows: str | Sequence[str],
    columns: str | Sequence[str],
    select: Mapping[str, Any] | None = None,
) -> Table:
    down, across = _names(result, "rows", rows), _names(result, "columns", columns)
    names = [*down, *across]
    if len(set(names)) < len(names):
        raise validate.invalid("rows and columns", names, "free of repeats")
    result = selection.select_values(result, select)
    # A scenario may lack a key, as a type-II test lacks a duration. It gets a blank.
    keys = [name for name in names if name in labels_of(result, "scenario")]
    found = selection.having(selection.tidy(result), result, [n for n in names if n not in keys])
    found = found[found["reps"] > 0].astype(dict.fromkeys(keys, object))
    found[keys] = found[keys].where(found[keys].notna(), "")
    if found.empty:
        raise ValueError("the table is empty: no simulated check is selected and has these labels")
    selection.require_distinct(found, result, names)

    order = {name: _order(result, name, select or {}) for name in names}
    records = found.to_dict("records")
    entries = {tuple(order[name][one[name]] for name in names): _entry(one) for one in records}
    stubs = sorted({place[: len(down)] for place in entries})
    heads = sorted({place[len(down) :] for place in entries})
    if (size := len(stubs) * len(heads)) > MAX_ENTRIES:
        raise validate.invalid("the number of entries", size, f"at most {MAX_ENTRIES:,}")
    values = {name: list(order[name]) for name in names}
    return Table(
        [name.replace("_", " ") for name in down],
        [
            tuple(selection.value_text(values[n][i]) for n, i in zip(down, stub, strict=True))
            for stub in stubs
        ],
        [
            tuple(selection.named_value(n, values[n][i]) for n, i in zip(across, head, strict=True))
            or ("estimate",)
            for head in heads
        ],
        [[entries.get(stub + head) for head in heads] for stub in stubs],
        _note(found, selection.runs_used(found, result)),
    )


def _names(result: xr.Dataset, role: str, given: str | Sequence[str]) -> list[str]:
    listed = given if isinstance(given, list | tuple) else [given]
    return [validate.choice(role, name, selection.names_of(result)) for name in listed]


def _order(result: xr.Dataset, name: str, select: Mapping[str, Any]) -> dict[Any, int]:
    """Each value's place: as listed in `select`, or else as in the study."""
    values = selection.values_of(result, name)
    if isinstance(wanted := select.get(name), list | tuple):
        values.sort(key=wanted.index)
    return {value: place for place, value in enumerate(dict.fromkeys([*values, ""]))}


def _entry(row: Mapping[Any, Any]) -> Entry:
    return Entry(rounded(row["estimate"], row["mcse"], row["exact"]), bool(row["disagrees"]))


def _note(found: pd.DataFrame, used: pd.Series) -> str:
    runs = " to ".join(f"{n:,}" for n in sorted({int(used.min()), int(used.max())}))
    exact = " [exact value]" if found["exact"].notna().any() else ""
    note = f"Estimate ± Monte Carlo standard error{exact}, from {runs} runs"
    note += " that met the check's condition." if (used < found["reps"]).any() else "."
    return note + (f" {markup.DISAGREES} marks a disagreement." if found["disagrees"].any() else "")
