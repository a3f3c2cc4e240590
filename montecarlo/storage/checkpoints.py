"""Saving a running study now and then, with what its user added to the file."""

import itertools
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import xarray as xr

from montecarlo.storage import store
from montecarlo.storage.files import HeldOpen, write_atomically

_SECONDS = 3.0
# Written by some runs only, so a stored one would be out of date and is not the user's.
_OCCASIONAL = ("answer", "table", "tables", "named", "own_used", "dimensions", "scenarios")


class Checkpoints:
    """With no `path` it saves nothing. `stored` is the study that is being resumed."""

    def __init__(self, path: Path | None, stored: xr.Dataset | None) -> None:
        self._path = path
        self._due = time.monotonic() + _SECONDS
        self._warned = False
        stored = xr.Dataset() if stored is None else stored
        self._attrs = {name: v for name, v in stored.attrs.items() if name not in _OCCASIONAL}
        self._variables = {name: variable.attrs for name, variable in stored.variables.items()}

    def carry_over(self, result: xr.Dataset) -> xr.Dataset:
        result.attrs |= {name: v for name, v in self._attrs.items() if name not in result.attrs}
        for name, variable in result.variables.items():
            variable.attrs = self._variables.get(name, {})
        return result

    def save_if_due(self, make: Callable[[], xr.Dataset]) -> None:
        if self._path is None or (started := time.monotonic()) < self._due:
            return
        try:
            self._write(make(), patient=False)
        except HeldOpen as error:
            if not self._warned:
                warnings.warn(f"{error.strerror}; the study goes on", stacklevel=1)
            self._warned = True
        # A huge grid must not spend its time being written.
        self._due = started + max(_SECONDS, 5 * (time.monotonic() - started))

    def save(self, result: xr.Dataset) -> None:
        """The last write. If the file is held, the work goes beside it."""
        try:
            self._write(result, patient=True)
        except HeldOpen as error:
            assert self._path is not None
            names = (f"{self._path.name}.new{n or ''}" for n in itertools.count())
            spare = next(at for at in map(self._path.with_name, names) if not at.exists())
            with suppress(OSError):
                with spare.open("xb") as file:
                    file.write(store.encoded(result))
                error.strerror = f"{error.strerror}. The work is in {spare}: rename that to it"
            raise

    def _write(self, result: xr.Dataset, patient: bool) -> None:
        if self._path is None or not result.sizes["check"]:
            return
        if dropped := [str(name) for name in self._variables if name not in result.variables]:
            message = f"resuming {self._path} drops {', '.join(dropped)}, which no cell gives"
            warnings.warn(message, stacklevel=1)
            self._variables = {n: v for n, v in self._variables.items() if n in result.variables}
        try:
            write_atomically(self._path, store.encoded(result), patient)
        except OSError as error:
            error.result = result  # type: ignore[attr-defined]
            raise
