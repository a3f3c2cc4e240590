"""Records as a labelled dataset, and back: the stored format."""

import hashlib
import json
import platform
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from montecarlo.checks import verdicts
from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import Grid, Key, canonical, points
from montecarlo.checks.records import FORMAT_VERSION, STORED, VARIABLES, Record

Cells: TypeAlias = dict[Key, dict[str, Record]]
FORMAT = "explife study"
_ABSENT = Record()


def to_dataset(grid: Grid, cells: Cells, seed: int, attrs: dict[str, Any]) -> xr.Dataset:
    rows = [cells.get(key, {}) for key in points(grid)]
    checks = list(dict.fromkeys(name for row in rows for name in row))
    records = [row.get(name, _ABSENT) for row in rows for name in checks]

    def column(name: str) -> Any:
        default = getattr(_ABSENT, name)
        dtype = object if isinstance(default, str) else type(default)
        return np.array([getattr(record, name) for record in records], dtype=dtype)

    variables = {name: column(name) for name in STORED}
    variables |= verdicts.judge(variables)
    variables = {name: variables[name] for name in ("exact", *VARIABLES)}
    for note in dict.fromkeys(note for record in records for note in record.notes):
        variables[note] = np.array([record.notes.get(note, np.nan) for record in records])
    coords = {name: _coordinate(values) for name, values in {**grid, "check": checks}.items()}
    shape = [len(values) for values in coords.values()]
    result = xr.Dataset(
        {name: (list(coords), values.reshape(shape)) for name, values in variables.items()},
        coords,
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "seed": str(seed),
            "false_alarm": verdicts.FALSE_ALARM,
            **attrs,
            "python_version": platform.python_version(),
            **{f"{name}_version": _version(name) for name in ("explife", "numpy", "scipy")},
        },
    )
    result.attrs["checksum"] = checksum(result)
    return result


def grid_of(result: xr.Dataset) -> Grid:
    return {str(name): result[name].values.tolist() for name in result["reps"].dims[:-1]}


def notes_of(result: xr.Dataset) -> list[str]:
    shape = result["reps"].dims
    return [str(n) for n, v in result.data_vars.items() if n not in VARIABLES and v.dims == shape]


def to_cells(result: xr.Dataset) -> Cells:
    checks, notes = result["check"].values.tolist(), notes_of(result)
    columns = {name: result[name].values.ravel().tolist() for name in (*STORED, *notes)}
    cells: Cells = {}
    for row, key in enumerate(points(grid_of(result))):
        for at, check in enumerate(checks, row * len(checks)):
            noted = {note: columns[note][at] for note in notes if not np.isnan(columns[note][at])}
            record = Record(**{name: columns[name][at] for name in STORED}, notes=noted)
            if record.reps or noted:
                cells.setdefault(key, {})[check] = record
    return cells


def checksum(result: xr.Dataset) -> str:
    """Over the seed, the coordinates and everything that a resumed study builds on."""
    labels = [[*map(canonical, result[name].values.tolist())] for name in result["reps"].dims]
    digest = hashlib.sha256(json.dumps([result.attrs["seed"], labels]).encode())
    for name in STORED:
        values = result[name].values
        if values.dtype.kind in "OU":
            digest.update(json.dumps(values.ravel().tolist()).encode())
        else:
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return digest.hexdigest()


def require_study(result: xr.Dataset, source: str) -> None:
    """Refuse anything but an intact study in a format that this release knows."""
    if str(result.attrs.get("format")) != FORMAT:
        raise StudyError(f"{source} is not an explife study")
    try:
        version = int(result.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise StudyError(
                f"{source} has the newer format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}: upgrade explife"
            )
        whole = {*VARIABLES} <= {*result} and {"name", "reps", "complete"} <= {*result.attrs}
        if whole and checksum(result) == result.attrs["checksum"]:
            return
    except StudyError:
        raise
    except (KeyError, TypeError, ValueError):
        pass
    raise StudyError(f"{source} is damaged or was edited: it does not match its checksum")


def _coordinate(values: list[Any]) -> Any:
    return np.array(values, dtype=str) if not values else np.array(values)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
