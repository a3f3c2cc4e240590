"""Records as a labelled dataset, and back: the stored format."""

import json
import math
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from analytic.arrays import Array
from montecarlo.checks import verdicts
from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import (
    SCENARIO,
    Grid,
    Key,
    Plain,
    axes,
    canonical,
    kind_of,
    plain_value,
    points,
    shown,
)
from montecarlo.checks.names import Labels
from montecarlo.checks.records import FORMAT_VERSION, RESERVED, STORED, VARIABLES, Record
from montecarlo.storage.versions import FORMAT, checksum, counts_used

Cells: TypeAlias = dict[Key, dict[str, Record]]
_ABSENT = Record()

# A dataset has an entry for every check's name in every cell, whether the cell has it or not.
MAX_ENTRIES = 20_000_000
MAX_SPARSE_ENTRIES = 2_000_000
_SPARSE = 10


class TooManyChecks(StudyError):
    """So not even the work done can be made into a dataset."""


def require_room(cells: int, checks: int, widest: int) -> None:
    """`checks` counts the names in all cells, and `widest` those in any one."""
    sparse = checks > _SPARSE * widest
    if cells * checks > (most := MAX_SPARSE_ENTRIES if sparse else MAX_ENTRIES):
        remedy = "give checks the same names in every cell" if sparse else "split the study"
        raise TooManyChecks(
            f"{cells:,} cells times {checks:,} or more names of checks is over the limit of "
            f"{most:,} entries: {remedy}"
        )


def to_dataset(
    grid: Grid, cells: Cells, labels: Labels, seed: int, attrs: dict[str, Any]
) -> xr.Dataset:
    rows = [cells.get(key, {}) for key in points(grid)]
    checks = {name: at for at, name in enumerate(dict.fromkeys(n for row in rows for n in row))}
    records = [record for row in rows for record in row.values()]
    places = [at * len(checks) + checks[name] for at, row in enumerate(rows) for name in row]

    dims = {**axes(grid), "check": list(checks)}
    coords: dict[str, Any] = {name: np.array(at, None if at else str) for name, at in dims.items()}
    if isinstance(grid, list):
        coords |= _along(SCENARIO, list(map(shown, grid)))
    coords |= _along("check", [labels.get(name, {}) for name in checks])

    def spread(values: Array, absent: Any) -> tuple[list[str], Array]:
        whole = np.empty(len(rows) * len(checks), values.dtype)
        whole.fill(absent)
        whole[places] = values
        return list(dims), whole.reshape([len(at) for at in dims.values()])

    columns = {name: _column(records, name) for name in STORED}
    columns |= verdicts.judge(columns)
    variables = {
        name: spread(values, getattr(_ABSENT, name, False if values.dtype == bool else np.nan))
        for name, values in ((name, columns[name]) for name in ("exact", *VARIABLES))
    }
    notes = dict.fromkeys(note for record in records for note in record.notes)
    if own_used := "used" in notes or "used" in coords:
        del variables["used"]
    for note in notes:
        # Only while a resumed study that made a note into a label has cells left to open.
        if note not in coords:
            values = np.array([record.notes.get(note, np.nan) for record in records])
            variables[note] = spread(values, np.nan)

    attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "seed": str(seed),
        "false_alarm": verdicts.FALSE_ALARM,
        **attrs,
        **_grid_attributes(grid),
        **({"own_used": 1} if own_used else {}),
        "python_version": platform.python_version(),
        **{f"{name}_version": _version(name) for name in ("explife", "numpy", "scipy")},
    }
    result = xr.Dataset(variables, coords, attrs)
    result.attrs["checksum"] = checksum(result)
    return result


def grid_of(result: xr.Dataset) -> dict[str, list[Any]]:
    """The coordinate of each dimension but `check`."""
    return {str(n): result[n].values.tolist() for n in result["reps"].dims if n != "check"}


def stored_grid(result: xr.Dataset) -> Grid:
    """The grid of a whole study, with coordinates in place of designs and other objects."""
    return json.loads(result.attrs["scenarios"]) if "scenarios" in result.attrs else grid_of(result)


def notes_of(result: xr.Dataset) -> list[str]:
    shape, ours = result["reps"].dims, VARIABLES if counts_used(result) else RESERVED
    return [str(n) for n, v in result.data_vars.items() if n not in ours and v.dims == shape]


def used_of(result: xr.Dataset) -> xr.DataArray:
    """The runs behind each estimate, even in a study that has its own use for the name `used`."""
    return result["used" if counts_used(result) else "reps"]


def labels_of(result: xr.Dataset, dimension: str = "check") -> list[str]:
    """The further coordinates along `check`, or along `scenario`."""
    return [str(n) for n, v in result.coords.items() if v.dims == (dimension,) and n != dimension]


def to_labels(result: xr.Dataset) -> Labels:
    columns = {name: result[name].values.tolist() for name in labels_of(result)}
    return {
        check: {n: v[at] for n, v in columns.items() if plain_value(v[at]) not in (None, "")}
        for at, check in enumerate(result["check"].values.tolist())
    }


def to_cells(result: xr.Dataset) -> Cells:
    checks = result["check"].values.tolist()
    notes = [note for note in notes_of(result) if result[note].dtype.kind == "f"]
    present = result["reps"].values.ravel() > 0
    for note in notes:
        present |= ~np.isnan(result[note].values.ravel())

    def column(variable: xr.DataArray) -> list[Any]:
        return variable.values.ravel()[present].tolist()

    columns = {n: column(used_of(result) if n == "used" else result[n]) for n in STORED}
    noted = {note: column(result[note]) for note in notes}
    keys = list(points(stored_grid(result)))
    cells: Cells = {}
    for at, place in enumerate(np.flatnonzero(present).tolist()):
        row, check = divmod(place, len(checks))
        cells.setdefault(keys[row], {})[checks[check]] = Record(
            **{name: values[at] for name, values in columns.items()},
            notes={
                note: values[at] for note, values in noted.items() if not math.isnan(values[at])
            },
        )
    return cells


def _column(records: list[Record], name: str) -> Array:
    default = getattr(_ABSENT, name)
    dtype = object if isinstance(default, str) else type(default)
    return np.array([getattr(record, name) for record in records], dtype=dtype)


def _along(dimension: str, rows: Sequence[Mapping[str, Plain]]) -> dict[str, tuple[str, Array]]:
    """A coordinate for each key. Where a row lacks it, a number is NaN and text is empty."""
    coords = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values: list[Any]
        if any(kind_of(row.get(name)) is str for row in rows):
            values = [row.get(name, "") for row in rows]
            values = [value if isinstance(value, str) else canonical(value) for value in values]
        else:
            values = [row.get(name, np.nan) for row in rows]
        coords[name] = (dimension, np.array(values))
    return coords


def _grid_attributes(grid: Grid) -> dict[str, str]:
    """What `replay` needs even from a selection: the grid's form, and what stands for objects."""
    if isinstance(grid, list):
        attrs = {"scenarios": json.dumps(list(map(shown, grid)))}
        named = {n for one in grid for n, value in one.items() if plain_value(value) is None}
    else:
        attrs = {"dimensions": json.dumps(list(grid))}
        named = {name for name, values in grid.items() if isinstance(values, dict)}
    return attrs | ({"named": json.dumps(sorted(named))} if named else {})


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
