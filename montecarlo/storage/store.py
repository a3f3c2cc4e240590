"""Studies as NetCDF files."""

import io
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import xarray as xr

from analytic import validate
from montecarlo.checks.check import StudyError
from montecarlo.storage.versions import current, migrated

Result: TypeAlias = xr.Dataset | str | PathLike[str]


def load(path: Path) -> xr.Dataset:
    content = path.read_bytes()
    try:
        # A user may have noted that a coordinate's units are hours, and it must stay a number.
        with xr.open_dataset(
            io.BytesIO(content),
            engine="h5netcdf",
            phony_dims="sort",
            decode_times=False,
            decode_timedelta=False,
        ) as opened:
            result = opened.load().drop_encoding()
    except Exception as error:  # HDF5 reports damage in many ways
        raise StudyError(f"{path} is damaged, or is not an explife study") from error
    return current(result, str(path))


def as_result(result: Result) -> xr.Dataset:
    """A study, a selection from one, or the path of its file."""
    if isinstance(result, str | PathLike):
        return load(Path(result))
    if not isinstance(result, xr.Dataset) or not {"reps", "check"} <= {*result.variables}:
        raise validate.invalid("result", type(result), "a study's dataset, or the path of its file")
    return migrated(result)


def encoded(result: xr.Dataset) -> bytes:
    # Text goes in as characters, since HDF5 cannot compress strings of varying length.
    encoding = {
        name: {"zlib": True, "fletcher32": True} | ({"dtype": "S1"} if v.dtype == object else {})
        for name, v in result.data_vars.items()
    }
    # HDF5 copes badly with a full disk, so it only ever writes to memory.
    buffer = io.BytesIO()
    result.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()
