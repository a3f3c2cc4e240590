"""A study as a tidy table."""

from os import PathLike
from pathlib import Path

from explife.presenting.selection import tidy
from explife.presenting.text import as_csv
from montecarlo.storage.files import write_atomically
from montecarlo.storage.store import Result, as_result

__all__ = ["export_csv", "tidy"]


def export_csv(result: Result, path: str | PathLike[str]) -> None:
    """Write a study as a tidy CSV file: one row for each check of each cell."""
    rows = tidy(as_result(result))
    content = as_csv(list(rows.columns), rows.itertuples(index=False))
    write_atomically(Path(path), content.encode())
