"""The state of a running study: its records so far, the blocks that are left, and its errors."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import CellKey, Grid, describe_cell, grid_points
from montecarlo.checks.names import NameRegistry
from montecarlo.checks.records import VARIABLES
from montecarlo.running.cells import CheckGroup, ConditionTooRareError, StartedCell, simulate_blocks
from montecarlo.running.jobs import Job, JobFailure
from montecarlo.storage.datasets import CellRecords

# The limit on cells times names of checks. With every entry filled, a study needs about 3 GB.
MAX_ENTRIES = 2_000_000
# A job is long enough to outweigh the cost of sending it, and short enough to share out evenly.
_JOB_SECONDS, _MAX_BLOCKS_PER_JOB = 0.4, 500


class _Batch(NamedTuple):
    """Checks of one group that have the same number of runs, and so are simulated together."""

    key: CellKey
    names: list[str]
    group: CheckGroup
    # Sums that arrived before those of earlier blocks, by the number of their first block.
    waiting: dict[int, Any]


class RunState:
    """A cell's records change in one assignment, so an interrupt never leaves them half updated."""

    def __init__(self, grid: Grid, cells: CellRecords, reps: int) -> None:
        self.points = grid_points(grid)
        self.names = NameRegistry(grid)
        self.cells = cells
        self.reps = reps
        self.failures: dict[CellKey, JobFailure] = {}
        self._batches: list[_Batch] = []
        self._checks = {name for records in cells.values() for name in records}
        self._notes: set[str] = set()
        # A stored study may always be resumed at the size that it has.
        self._max_entries = max(MAX_ENTRIES, len(self.points) * len(self._checks))

    def add_cell(self, key: CellKey, started: StartedCell | JobFailure) -> None:
        """Take a cell's new exact values, and keep its stored runs if they still reproduce."""
        if isinstance(started, JobFailure):
            self.failures[key] = started
            # Each such failure takes seconds, and the other cells would most likely repeat it.
            too_rare = started.error_name == ConditionTooRareError.__name__
            if too_rare and len(self.failures) > 1 and not self.cells:
                raise self.error()
            return
        try:
            self.names.add(started.records, started.labels, started.dict_keys)
        except ValueError as clash:
            self.failures[key] = JobFailure(str(clash))
            return
        self._require_room(started)
        records = dict(started.records)
        for name, stored in self.cells.get(key, {}).items():
            if not stored.reps:
                continue
            new = records.get(name)
            change = "the cell no longer has it" if new is None else new.change_from(stored)
            if new is None or change:
                raise StudyError(
                    f"cannot resume check {name!r} at {self._place(key)}: {change}; "
                    "overwrite the file, or use another path"
                )
            records[name] = stored._replace(exact=new.exact, notes=new.notes, measure=new.measure)
        self.cells[key] = records
        for group in started.groups:
            for reps in dict.fromkeys(records[name].reps for name in group.names):
                names = [name for name in group.names if records[name].reps == reps]
                if self._blocks_left(batch := _Batch(key, names, group, {})):
                    self._batches.append(batch)

    def block_count(self) -> int:
        return sum(len(self._blocks_left(batch)) for batch in self._batches)

    def jobs(self) -> Iterator[Job]:
        """Yield jobs for the remaining blocks one by one, so that memory stays flat."""
        for batch in self._batches:
            left = self._blocks_left(batch)
            records = {name: self.cells[batch.key][name] for name in batch.names}
            seconds = max(batch.group.block_seconds, _JOB_SECONDS / _MAX_BLOCKS_PER_JOB)
            size = math.ceil(_JOB_SECONDS / seconds)
            for start in range(0, len(left), size):
                if batch.key not in self.failures:
                    blocks = left[start : start + size]
                    arguments = batch.group.payload, records, blocks
                    yield Job((batch, blocks), simulate_blocks, arguments)

    def add_blocks(self, batch: _Batch, blocks: range, sums: Any) -> None:
        """Add blocks in the order of their numbers, so that every digit is reproducible."""
        if isinstance(sums, JobFailure):
            self.failures.setdefault(batch.key, sums)
            return
        batch.waiting[blocks.start] = sums
        while (due := batch.waiting.pop(self._blocks_left(batch).start, None)) is not None:
            records = self.cells[batch.key]
            self.cells[batch.key] = records | {n: records[n].with_blocks(due[n]) for n in due}

    def error(self) -> StudyError:
        """Return an error that names the first of the cells that failed."""
        key = next(key for key in self.points if key in self.failures)
        others = f" (and {len(self.failures) - 1} more cells)" if len(self.failures) > 1 else ""
        failure = self.failures[key]
        error = StudyError(f"error in the cell at {self._place(key)}{others}: {failure.message}")
        if failure.traceback:
            error.__cause__ = RuntimeError(failure.traceback)
        return error

    def _place(self, key: CellKey) -> str:
        return describe_cell(self.points[key].coordinates)

    def _blocks_left(self, batch: _Batch) -> range:
        record = self.cells[batch.key][batch.names[0]]
        return range(record.reps // record.block_size, math.ceil(self.reps / record.block_size))

    def _require_room(self, started: StartedCell) -> None:
        """Refuse a cell that would make the dataset too large, while the rest can be saved."""
        self._checks.update(started.records)
        self._notes.update(note for record in started.records.values() for note in record.notes)
        cells, checks, notes = len(self.points), len(self._checks), len(self._notes)
        # Each note is one more variable, so very many notes leave room for fewer entries.
        limit = self._max_entries * len(VARIABLES) // max(notes, len(VARIABLES))
        if cells * checks > limit:
            raise StudyError(
                f"{cells:,} cells times {checks:,} or more names of checks is over the limit of "
                f"{limit:,} entries: split the study, or use the same names in every cell"
            )
