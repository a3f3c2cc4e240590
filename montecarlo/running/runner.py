"""Running a study, with checkpoints."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr
from tqdm import tqdm

from analytic import validate
from montecarlo.checks.check import Cell, StudyError
from montecarlo.checks.grid import Key, as_grid, label
from montecarlo.checks.names import Labels
from montecarlo.running.ledger import Ledger
from montecarlo.running.parcels import pack
from montecarlo.running.resuming import require_grown, stored_seed
from montecarlo.running.signals import stop_if_signalled, stopping_on_signals
from montecarlo.running.streams import as_seed
from montecarlo.running.study import Study
from montecarlo.running.work import open_cell
from montecarlo.running.workers import Workers
from montecarlo.storage import store
from montecarlo.storage.checkpoints import Checkpoints
from montecarlo.storage.datasets import (
    Cells,
    TooManyChecks,
    stored_grid,
    to_cells,
    to_dataset,
    to_labels,
)
from montecarlo.storage.files import locked

DEFAULT_REPS = 200_000
MAX_REPS = 10**12


@dataclass(frozen=True)
class Options:
    reps: int = DEFAULT_REPS
    rng: Any = None
    n_jobs: int = 1
    client: Any = None
    resume: bool = False
    overwrite: bool = False
    progress: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "reps", validate.count("reps", self.reps, most=MAX_REPS))
        if validate.count("n_jobs", self.n_jobs, -1024, 1024) == 0:
            raise validate.invalid("n_jobs", 0, "a number of workers, or -1 for all cores")
        if self.client is not None and not hasattr(self.client, "nthreads"):
            raise validate.invalid("client", self.client, "a dask.distributed.Client")
        if validate.flag("resume", self.resume) & validate.flag("overwrite", self.overwrite):
            raise ValueError("choose either resume or overwrite, and not both")


def run_study(
    cell: Cell,
    grid: Mapping[str, Sequence[Any] | Any] | Sequence[Mapping[str, Any]],
    *,
    reps: int = DEFAULT_REPS,
    rng: Any = None,
    n_jobs: int = 1,
    client: Any = None,
    path: str | PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    name: str | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Simulate the checks that `cell` gives at every point of `grid`, and judge them.

    `grid` maps each dimension to a list of values, or to a dict that names them. It may instead
    be a list of scenarios, each a dict of the cell's arguments.

    Each check gets at least `reps` runs. The numbers depend on the seed `rng`, and not on
    `n_jobs` or on the dask `client`. Work is saved to `path` as it goes; `resume` finishes it or
    extends it to more runs, grid values or checks. `progress` shows a bar, by default on a
    terminal or in a notebook.
    """
    if not callable(cell):
        raise validate.invalid("cell", cell, "a function of the grid's dimensions")
    if resume and path is None:
        raise ValueError("resume needs the path of the study to resume")
    file = None if path is None else Path(path)
    study = Study(str(name or (file.stem if file else "study")), cell, as_grid(grid))
    return run(study, file, Options(reps, rng, n_jobs, client, resume, overwrite, progress))


def run(study: Study, path: Path | None, options: Options) -> xr.Dataset:
    # Through a link, the lock and the new file must both be where the link points.
    path = path.resolve() if path is not None and path.is_symlink() else path
    with stopping_on_signals(), locked(path) if path else nullcontext():
        started = _Run(study, path, options)
        with study.neighbours.active() if study.neighbours.folders else nullcontext():
            return started.complete()


def require_free(path: Path, options: Options) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, and a study needs a file")
    if path.exists() and not (options.resume or options.overwrite):
        raise FileExistsError(f"{path} exists: resume it, overwrite it, or use another path")


class _Run:
    def __init__(self, study: Study, path: Path | None, options: Options) -> None:
        self.study, self.options = study, options
        self.workers = Workers(int(options.n_jobs), options.client, study.neighbours)
        self.seed, reps = as_seed(options.rng), options.reps
        cells: Cells = {}
        self.stored_labels: Labels = {}
        stored = None
        if path is not None:
            require_free(path, options)
            if options.resume and path.exists():
                stored = store.load(path)
                self.seed = stored_seed(stored, None if options.rng is None else self.seed, path)
                require_grown(stored_grid(stored), study.grid, path)
                self.stored_labels = to_labels(stored)
                cells, reps = to_cells(stored), max(reps, int(stored.attrs["reps"]))
        self.ledger = Ledger(study.grid, cells, reps)
        self.checkpoints = Checkpoints(path, stored)
        # With the token, a worker never takes this cell for one that it unpacked in an earlier run.
        self.cell = self._pack((study.cell, study.neighbours.token), "the cell")
        self.arguments = {
            key: self._pack(point.arguments, label(point.at))
            for key, point in self.ledger.points.items()
        }

    def complete(self) -> xr.Dataset:
        ledger = self.ledger
        # Stored cells come first, so that a refusal leaves the file as it was.
        self._open([key for key in ledger.points if key in ledger.cells], "replaying", save=False)
        try:
            new = [key for key in ledger.points if key not in ledger.cells]
            self._open(new, "exact values", save=True)
            self._simulate()
        except BaseException as error:
            # A save would only repeat a failed write, which carries its `result` already.
            if not isinstance(error, TooManyChecks) and getattr(error, "result", None) is None:
                partial = self._save(finished=False)
                if isinstance(error, StudyError):
                    error.result = partial
            raise
        result = self._save(finished=not ledger.failures)
        if failed := ledger.error():
            failed.result = result
            raise failed
        if not result.sizes["check"]:
            raise StudyError("no cell gave any check")
        return result

    def _open(self, keys: list[Key], stage: str, save: bool) -> None:
        if not keys:
            return
        reps = self.ledger.reps
        jobs = (
            (key, open_cell, self.cell, self.arguments[key], key, self.seed, reps) for key in keys
        )
        with closing(self.workers.run(jobs)) as results, self._bar(stage, len(keys), "cell") as bar:
            for key, opened in results:
                self.ledger.open(key, opened)
                bar.update()
                if save:
                    self._checkpoint()

    def _pack(self, value: Any, what: str) -> Any:
        """The script's neighbours go by value, or by name if they hold what cannot be pickled."""
        with suppress(Exception):
            return pack(value, self.workers.remote)
        try:
            with self.study.neighbours.active():
                return pack(value, self.workers.remote)
        except Exception as error:
            raise StudyError(f"{what} cannot be sent to workers: {error}") from error

    def _simulate(self) -> None:
        bar = self._bar("simulating", self.ledger.blocks_left(), "block")
        with closing(self.workers.run(self.ledger.jobs())) as results, bar:
            for (batch, blocks), sums in results:
                self.ledger.add(batch, blocks, sums)
                bar.update(len(blocks))
                self._checkpoint()

    def _bar(self, stage: str, total: int, unit: str) -> Any:
        shown = self.options.progress
        if shown is None:
            shown = "ipykernel" in sys.modules or sys.stderr.isatty()
        title = f"{self.study.name}: {stage}"
        return tqdm(total=total, desc=title, unit=unit, leave=False, disable=not shown)

    def _checkpoint(self) -> None:
        stop_if_signalled()
        self.checkpoints.save_if_due(self._dataset)

    def _dataset(self, finished: bool = False) -> xr.Dataset:
        ledger = self.ledger
        attrs = self.study.attributes() | {"reps": ledger.reps, "complete": int(finished)}
        labels = ledger.names.labels(self.stored_labels)
        result = to_dataset(self.study.grid, ledger.cells, labels, self.seed, attrs)
        return self.checkpoints.carry_over(result)

    def _save(self, finished: bool) -> xr.Dataset:
        result = self._dataset(finished)
        try:
            if finished:
                result.attrs |= self.study.findings(result)
        finally:
            self.checkpoints.save(result)
        return result
