"""A study as rows, picked by its dimensions, its checks' labels and its scenarios' keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analytic import validate
from analytic.formatting import format_number
from montecarlo.checks.records import DERIVED
from montecarlo.storage.datasets import labels_of, notes_of, used_of
from montecarlo.storage.versions import counts_used


def names_of(result: xr.Dataset) -> list[str]:
    """Everything that a row is known by: each dimension, followed by the coordinates along it."""
    names = [name for dim in result["reps"].dims for name in (dim, *labels_of(result, str(dim)))]
    return list(map(str, dict.fromkeys([*names, *result["reps"].coords])))


def tidy(result: xr.Dataset, *more: str) -> pd.DataFrame:
    """One row for each check of each cell."""
    notes = notes_of(result)
    used = ["used"] if counts_used(result) else []
    variables = list(dict.fromkeys(["kind", "reps", "exact", *DERIVED, *used, *notes, *more]))
    present = result["reps"] > 0
    for note in notes:
        present = present | result[note].notnull()
    at = present.values
    return pd.DataFrame(
        {
            name: result[name].broadcast_like(present).transpose(*present.dims).values[at]
            for name in (*names_of(result), *variables)
        }
    )


def runs_used(rows: pd.DataFrame, result: xr.Dataset) -> pd.Series:
    """The runs behind each estimate, even in a study that has its own use for the name `used`."""
    return rows[used_of(result).name]


def select_values(result: xr.Dataset, select: Mapping[str, Any] | None) -> xr.Dataset:
    """What has one of the wanted values of each name, in the order in which they are listed."""
    if not isinstance(select, Mapping | None):
        raise validate.invalid("select", select, "a dict from names to values")
    chosen = result
    for name, wanted in (select or {}).items():
        validate.choice("a name in select", name, names_of(result))
        known = values_of(result, name)
        listed = list(wanted) if np.ndim(wanted) else [wanted]
        for value in listed:
            if value not in known:
                shown = ", ".join(map(repr, known[:12])) + ", ..." * (len(known) > 12)
                raise validate.invalid(f"select[{name!r}]", value, f"among {shown}")
        if chosen[name].ndim:
            has = chosen[name].values.tolist()
            places = [i for v in dict.fromkeys(listed) for i, one in enumerate(has) if one == v]
            chosen = chosen.isel({chosen[name].dims[0]: places})
    return chosen


def values_of(result: xr.Dataset, name: str) -> list[Any]:
    """The distinct values of a coordinate, in order."""
    return list(dict.fromkeys(pd.Series(result[name].values.ravel()).dropna().tolist()))


def having(rows: pd.DataFrame, result: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Without the checks that lack one of these labels."""
    for name in set(names) - set(result["reps"].dims):
        rows = rows[rows[name].notna() & (rows[name] != "")]
    return rows


def require_distinct(rows: pd.DataFrame, result: xr.Dataset, names: Sequence[str]) -> None:
    """Refuse to put two checks in one place, and say what tells them apart."""
    places = rows.groupby(list(names), sort=False).ngroup() if names else 0 * rows["reps"]
    if places.duplicated().any():
        shared = rows[places == places[places.duplicated()].iloc[0]]
        differ = [name for name in names_of(result) if shared[name].nunique(dropna=False) > 1]
        raise ValueError(
            f"{len(shared):,} results fall in one place, and differ in {', '.join(differ)}: "
            "show these too, or select one value"
        )


def value_text(value: Any) -> str:
    return format_number(value, 6) if isinstance(value, float) else str(value)


def named_value(name: str, value: Any) -> str:
    """Text speaks for itself, and a number needs its name."""
    return value if isinstance(value, str) else f"{name.replace('_', ' ')} = {value_text(value)}"
