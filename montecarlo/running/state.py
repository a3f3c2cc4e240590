"""The state of a running study: its records so far, the blocks that are left, and its errors."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import CellKey, GridLayout
from montecarlo.checks.names import NameRegistry
from montecarlo.checks.records import VARIABLES
from montecarlo.running.cells import CheckGroup, ConditionTooRareError, StartedCell, simulate_blocks
from montecarlo.running.jobs import Job, JobFailure
from montecarlo.storage import datasets

# The limit on cells times names of checks. With every entry filled, a study needs about 3 GB.
MAX_ENTRIES = 2_000_000
# A job is long enough to outweigh the cost of sending it, and short enough to share out evenly.
_JOB_SECONDS, _MAX_BLOCKS_PER_JOB = 0.4, 500


class RunState:
    """A cell's records change in one assignment, so an interrupt never leaves them half updated."""

    def __init__(self, layout: GridLayout, stored: xr.Dataset | None, seed: int, reps: int) -> None:
        self.layout, self.seed, self.reps = layout, seed, reps
        self.cells = {} if stored is None else datasets.to_records(stored)
        self.failures: dict[CellKey, JobFailure] = {}
        self._names = NameRegistry(layout, {} if stored is None else datasets.to_labels(stored))
        self._groups: list[CheckGroup] = []
        self._checks = {name for records in self.cells.values() for name in records}
        self._notes: set[str] = set()
        # A stored study may always be resumed at the size that it has.
        self._max_entries = max(MAX_ENTRIES, len(self.layout.coordinates) * len(self._checks))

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
            self._names.add(started.records, started.labels, started.dict_keys)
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
                    f"cannot resume check {name!r} at {self.layout.describe(key)}: {change}; "
                    "overwrite the file, or use another path"
                )
            records[name] = stored._replace(exact=new.exact, notes=new.notes, measure=new.measure)
        self.cells[key] = records
        self._groups += filter(self._blocks_left, started.groups)

    def block_count(self) -> int:
        return sum(len(self._blocks_left(group)) for group in self._groups)

    def jobs(self) -> Iterator[Job]:
        """Yield jobs for the remaining blocks one by one, so that memory stays flat.

        Each job's tag is the function that takes its result, and its number of blocks.
        """
        for group in self._groups:
            left = self._blocks_left(group)
            records = {name: self.cells[group.key][name] for name in group.names}
            seconds = max(group.block_seconds, _JOB_SECONDS / _MAX_BLOCKS_PER_JOB)
            size = math.ceil(_JOB_SECONDS / seconds)
            # Sums that arrived before those of earlier blocks, by the number of their first block.
            waiting: dict[int, Any] = {}
            for start in range(0, len(left), size):
                if group.key not in self.failures:
                    blocks = left[start : start + size]
                    tag = partial(self._add_blocks, group, waiting, blocks.start), len(blocks)
                    yield Job(tag, partial(simulate_blocks, group.payload, records, blocks))

    def dataset(self, attrs: dict[str, Any]) -> xr.Dataset:
        return datasets.to_dataset(self.layout, self.cells, self._names.labels(), self.seed, attrs)

    def error(self) -> StudyError:
        """Return an error that names the first of the cells that failed."""
        key = next(key for key in self.layout.coordinates if key in self.failures)
        others = f" (and {len(self.failures) - 1} more cells)" if len(self.failures) > 1 else ""
        failure = self.failures[key]
        error = StudyError(
            f"error in the cell at {self.layout.describe(key)}{others}: {failure.message}"
        )
        if failure.traceback:
            error.__cause__ = RuntimeError(failure.traceback)
        return error

    def _blocks_left(self, group: CheckGroup) -> range:
        """Return the numbers of the blocks that any check of the group still lacks."""
        records = [self.cells[group.key][name] for name in group.names]
        done, size = min(record.reps for record in records), records[0].block_size
        return range(done // size, math.ceil(self.reps / size))

    def _add_blocks(
        self, group: CheckGroup, waiting: dict[int, Any], first: int, sums: Any
    ) -> None:
        """Add blocks in the order of their numbers, so that every digit is reproducible."""
        if isinstance(sums, JobFailure):
            self.failures.setdefault(group.key, sums)
            return
        waiting[first] = sums
        while (due := waiting.pop(self._blocks_left(group).start, None)) is not None:
            records = self.cells[group.key]
            self.cells[group.key] = records | {n: records[n].with_blocks(due[n]) for n in due}

    def _require_room(self, started: StartedCell) -> None:
        """Refuse a cell that would make the dataset too large, while the rest can be saved."""
        self._checks.update(started.records)
        self._notes.update(note for record in started.records.values() for note in record.notes)
        cells, checks, notes = len(self.layout.coordinates), len(self._checks), len(self._notes)
        # Each note is one more variable, so very many notes leave room for fewer entries.
        limit = self._max_entries * len(VARIABLES) // max(notes, len(VARIABLES))
        if cells * checks > limit:
            raise StudyError(
                f"{cells:,} cells times {checks:,} or more names of checks is over the limit of "
                f"{limit:,} entries: split the study, or use the same names in every cell"
            )
