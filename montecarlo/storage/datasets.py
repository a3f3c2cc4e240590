"""Converting a study's records to its labelled xarray dataset, and back.

The dataset has the grid's dimensions and then `check`. Every variable has an entry for each check's
name in each cell, whether or not that cell has the check.
"""

import json
import math
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from analytic.arrays import Array
from montecarlo.checks import verdicts
from montecarlo.checks.grid import (
    SCENARIO,
    UNSTORABLE_CHARACTER,
    CellKey,
    Coordinate,
    Grid,
    as_coordinate,
    canonical_text,
    coordinate_type,
    dimensions,
    grid_points,
    scenario_coordinates,
)
from montecarlo.checks.names import Labels
from montecarlo.checks.records import RECORDED, RESERVED_NAMES, VARIABLES, Record
from montecarlo.storage.store import FORMAT, FORMAT_VERSION, checksum, runs_used_name

# For each cell, the record of each of its checks.
CellRecords: TypeAlias = dict[CellKey, dict[str, Record]]
_ABSENT = Record()


def to_dataset(
    grid: Grid, cells: CellRecords, labels: Labels, seed: int, attrs: dict[str, Any]
) -> xr.Dataset:
    """Build the dataset of a study, with the verdict on each check."""
    rows = [cells.get(key, {}) for key in grid_points(grid)]
    checks = {name: at for at, name in enumerate(dict.fromkeys(n for row in rows for n in row))}
    records = [record for row in rows for record in row.values()]
    # The position of each record in the flattened arrays.
    places = [at * len(checks) + checks[name] for at, row in enumerate(rows) for name in row]

    dims = {**dimensions(grid), "check": list(checks)}
    coords: dict[str, Any] = {name: np.array(at, None if at else str) for name, at in dims.items()}
    if isinstance(grid, list):
        coords |= _coordinates_along(SCENARIO, list(map(scenario_coordinates, grid)))
    coords |= _coordinates_along("check", [labels.get(name, {}) for name in checks])

    def fill_grid(values: Array, absent: Any) -> tuple[list[str], Array]:
        whole = np.empty(len(rows) * len(checks), values.dtype)
        whole.fill(absent)
        whole[places] = values
        return list(dims), whole.reshape([len(at) for at in dims.values()])

    columns = {name: _column(records, name) for name in RECORDED}
    columns |= verdicts.judge(columns)
    variables = {
        name: fill_grid(values, getattr(_ABSENT, name, False if values.dtype == bool else np.nan))
        for name, values in ((name, columns[name]) for name in ("exact", *VARIABLES))
    }
    notes = dict.fromkeys(note for record in records for note in record.notes)
    if own_used := "used" in notes or "used" in coords:
        del variables["used"]
    for note in notes:
        # A resumed study may have turned a note into a label. Cells that it has not yet reached
        # still have the note, and the label takes the name.
        if note not in coords:
            values = np.array([record.notes.get(note, np.nan) for record in records])
            variables[note] = fill_grid(values, np.nan)

    attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "seed": str(seed),
        "false_alarm": verdicts.FALSE_ALARM,
        **attrs,
        **_grid_attributes(grid),
        **({"own_used": 1} if own_used else {}),
        "python_version": platform.python_version(),
    }
    for package in ("explife", "numpy", "scipy"):
        attrs[f"{package}_version"] = "unknown"
        with suppress(metadata.PackageNotFoundError):
            attrs[f"{package}_version"] = metadata.version(package)
    result = xr.Dataset(variables, coords, attrs)
    result.attrs["checksum"] = checksum(result)
    return result


def grid_dimensions(result: xr.Dataset) -> dict[str, list[Any]]:
    """Return the coordinate values of each dimension but `check`."""
    return {str(n): result[n].values.tolist() for n in result["reps"].dims if n != "check"}


def stored_grid(result: xr.Dataset) -> Grid:
    """Return the grid of a whole study, with text in place of designs and other objects."""
    scenarios = result.attrs.get("scenarios")
    return grid_dimensions(result) if scenarios is None else json.loads(scenarios)


def note_names(result: xr.Dataset) -> list[str]:
    dims, standard = result["reps"].dims, {*RESERVED_NAMES, runs_used_name(result)}
    return [str(n) for n, v in result.data_vars.items() if n not in standard and v.dims == dims]


def label_names(result: xr.Dataset, dimension: str = "check") -> list[str]:
    """Name the further coordinates along a dimension: labels of checks, or keys of scenarios."""
    return [str(n) for n, v in result.coords.items() if v.dims == (dimension,) and n != dimension]


def to_labels(result: xr.Dataset) -> Labels:
    """Read each check's labels back from a dataset."""
    columns = {name: result[name].values.tolist() for name in label_names(result)}
    return {
        check: {n: v[at] for n, v in columns.items() if as_coordinate(v[at]) not in (None, "")}
        for at, check in enumerate(result["check"].values.tolist())
    }


def to_records(result: xr.Dataset) -> CellRecords:
    """Read the records back from the dataset of a whole study."""
    checks = result["check"].values.tolist()
    notes = [note for note in note_names(result) if result[note].dtype.kind == "f"]
    present = result["reps"].values.ravel() > 0
    for note in notes:
        present |= ~np.isnan(result[note].values.ravel())

    def column(variable: xr.DataArray) -> list[Any]:
        return variable.values.ravel()[present].tolist()

    columns = {n: column(result[runs_used_name(result) if n == "used" else n]) for n in RECORDED}
    noted = {note: column(result[note]) for note in notes}
    keys = list(grid_points(stored_grid(result)))
    cells: CellRecords = {}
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


def _coordinates_along(
    dimension: str, rows: Sequence[Mapping[str, Coordinate]]
) -> dict[str, tuple[str, Array]]:
    """Make a coordinate for each key. Where a row lacks it, a number is NaN and text is empty."""
    coords = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values: list[Any]
        if any(coordinate_type(row.get(name)) is str for row in rows):
            values = [row.get(name, "") for row in rows]
            values = [
                value if isinstance(value, str) else canonical_text(value) for value in values
            ]
        else:
            values = [row.get(name, np.nan) for row in rows]
        coords[name] = (dimension, np.array(values))
    return coords


def _grid_attributes(grid: Grid) -> dict[str, str]:
    """Record the grid's form and which names stand for objects, which `replay` needs to know."""
    if isinstance(grid, list):
        attrs = {"scenarios": json.dumps(list(map(scenario_coordinates, grid)))}
        named = {n for one in grid for n, value in one.items() if as_coordinate(value) is None}
    else:
        attrs = {"dimensions": json.dumps(list(grid))}
        named = {name for name, values in grid.items() if isinstance(values, dict)}
    return attrs | ({"named": json.dumps(sorted(named))} if named else {})


def storable_text(text: object) -> str:
    """Spell out each character that a NetCDF file cannot hold, as in a Python string."""
    return UNSTORABLE_CHARACTER.sub(lambda match: ascii(match[0])[1:-1], str(text))
