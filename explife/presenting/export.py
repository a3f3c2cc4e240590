"""A study as a tidy table."""

from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from analytic.naming import public
from explife.presenting.text import as_csv
from montecarlo.checks.records import DERIVED
from montecarlo.storage.datasets import notes_of
from montecarlo.storage.files import write_atomically
from montecarlo.storage.store import Result, as_result


def tidy(result: xr.Dataset) -> Any:
    """A DataFrame with one row for each check of each cell."""
    notes = notes_of(result)
    table = result[["kind", "reps", "exact", *DERIVED, *notes]]
    # A selection leaves scalar coordinates, and pandas needs an index.
    table = table if "check" in table.dims else table.expand_dims("check")
    rows = table.to_dataframe(dim_order=table["reps"].dims).reset_index()
    return rows[(rows["reps"] > 0) | rows[notes].notna().any(axis=1)]


@public
def export_csv(result: Result, path: str | PathLike[str]) -> None:
    """Write a study as a tidy CSV file: one row for each check of each cell."""
    rows = tidy(as_result(result))
    content = as_csv(list(rows.columns), rows.itertuples(index=False))
    write_atomically(Path(path), content.encode())
