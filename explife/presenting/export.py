"""Exporting a study as a tidy CSV file."""

from os import PathLike
from pathlib import Path

from explife.presenting.selection import tidy
from explife.presenting.text import as_csv
from montecarlo.storage.files import write_atomically
from montecarlo.storage.store import StudyOrPath, as_result


def export_csv(result: StudyOrPath, path: str | PathLike[str]) -> None:
    """Write a study as a tidy CSV file: one row for each check at each point of its grid.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A study from `run_study`, a selection from one, or its file.
    path : str or path
        The file to write, in UTF-8. Text that a spreadsheet would run as a formula gets a leading
        apostrophe.

    Returns
    -------
    None

    Examples
    --------
    >>> import explife as el
    >>> def cell(units, theta):
    ...     test = el.mean_test(el.TypeII(units, units // 2), theta0=2.0)
    ...     return {"power": el.Check(test.design, theta, test.rejects, test.power(theta))}
    >>> result = el.run_study(cell, {"units": [8, 16], "theta": [1.0, 2.0]}, reps=10_000, rng=1)
    >>> el.export_csv(result, "power.csv")
    """
    rows = tidy(as_result(result))
    content = as_csv(list(rows.columns), rows.itertuples(index=False))
    write_atomically(Path(path), content.encode())
