"""Study files: written whole or not at all, by one run at a time."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import xarray as xr

from studies.harness.checks import StudyError
from studies.harness.datasets import require_study


def load(path: Path) -> xr.Dataset:
    content = path.read_bytes()
    try:
        with xr.open_dataset(io.BytesIO(content), engine="h5netcdf", phony_dims="sort") as opened:
            result = opened.load().drop_encoding()
    except Exception as error:  # HDF5 reports damage in many ways
        raise StudyError(f"{path} is damaged, or is not an explife study") from error
    require_study(result, str(path))
    return result


def save(result: xr.Dataset, path: Path) -> None:
    # Text goes in as characters, since HDF5 cannot compress strings of varying length.
    encoding = {
        name: {"zlib": True, "fletcher32": True} | ({"dtype": "S1"} if v.dtype == object else {})
        for name, v in result.data_vars.items()
    }
    # HDF5 copes badly with a full disk, so it only ever writes to memory.
    buffer = io.BytesIO()
    result.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    write_atomically(path, buffer.getvalue())


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a crash leaves nothing to clean up."""
    path.parent.mkdir(parents=True, exist_ok=True)
    marker = path.with_name(f".{path.name}.lock")
    lock = filelock.FileLock(marker)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise StudyError(f"{path} is locked: another run is writing it") from None
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()
