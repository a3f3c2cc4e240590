"""Recognising a stored study, proving it intact, and bringing an older format up to date."""

import hashlib
import json
from contextlib import suppress

import numpy as np
import xarray as xr

from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import canonical
from montecarlo.checks.records import DERIVED, FORMAT_VERSION, STORED

FORMAT = "explife study"


def current(result: xr.Dataset, source: str) -> xr.Dataset:
    """An intact study in today's format. Anything else is refused."""
    if str(result.attrs.get("format")) != FORMAT:
        raise StudyError(f"{source} is not an explife study")
    version, intact = 0, False
    with suppress(KeyError, TypeError, ValueError):
        version = int(result.attrs["format_version"])
        whole = {*DERIVED} <= {*result} and {"name", "reps", "complete"} <= {*result.attrs}
        intact = whole and checksum(result) == result.attrs["checksum"]
    if version > FORMAT_VERSION:
        raise StudyError(
            f"{source} has the newer format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade explife"
        )
    if not intact:
        raise StudyError(f"{source} is damaged or was edited: it does not match its checksum")
    return migrated(result)


def migrated(result: xr.Dataset) -> xr.Dataset:
    """Version 1 had no `given`, so every run was used. This also serves a selection."""
    if result.attrs.get("format_version") != 1:
        return result
    if "used" in result.variables:
        result = result.assign_attrs(own_used=1)
    else:
        result = result.assign(used=result["reps"].copy().drop_attrs())
    result = result.assign_attrs(format_version=2)
    with suppress(KeyError):  # a selection may lack some variables, and is never resumed
        result.attrs["checksum"] = checksum(result)
    return result


def counts_used(result: xr.Dataset) -> bool:
    """False for version 1, and for a study with a `used` of its own."""
    return result.attrs.get("format_version") != 1 and not result.attrs.get("own_used")


def checksum(result: xr.Dataset) -> str:
    """Over the seed, the coordinates and everything that a resumed study builds on."""
    labels = [[*map(canonical, result[name].values.tolist())] for name in result["reps"].dims]
    digest = hashlib.sha256(json.dumps([result.attrs["seed"], labels]).encode())
    digest.update(str(result.attrs.get("scenarios", "")).encode())
    for name in STORED:
        if name == "used" and not counts_used(result):
            continue
        values = result[name].values
        if values.dtype.kind in "OU":
            digest.update(json.dumps(values.ravel().tolist()).encode())
        else:
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return digest.hexdigest()
