"""What a study must keep for its stored work to be extended."""

from pathlib import Path

import xarray as xr

from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import Grid, axes, canonical, label, points


def stored_seed(stored: xr.Dataset, given: int | None, path: Path) -> int:
    seed = int(stored.attrs["seed"])
    if given not in (None, seed):
        raise StudyError(f"cannot resume {path}: its seed is {seed}, and not {given}")
    return seed


def require_grown(stored: Grid, grid: Grid, path: Path) -> None:
    before, now = axes(stored), axes(grid)
    if set(before) != set(now) or isinstance(stored, list) != isinstance(grid, list):
        raise StudyError(f"cannot resume {path}: its grid has {list(before)}, and not {list(now)}")
    if isinstance(stored, list):
        cells = points(grid)
        if gone := [point.at for key, point in points(stored).items() if key not in cells]:
            raise StudyError(f"cannot resume {path}: the grid would lose {label(gone[0])}")
    for name, values in before.items():
        kept = set(map(canonical, now[name]))
        if lost := [value for value in values if canonical(value) not in kept]:
            raise StudyError(f"cannot resume {path}: the grid would lose {name} = {lost}")
