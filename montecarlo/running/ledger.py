"""The state of a running study: what is done, what is left, and what went wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from montecarlo.checks.check import StudyError
from montecarlo.checks.grid import Grid, Key, label, points
from montecarlo.checks.names import Names
from montecarlo.running.jobs import Failure, Job
from montecarlo.running.work import Group, Opened, run_blocks
from montecarlo.storage.datasets import Cells, require_room

_JOB_SECONDS = 0.4
_MOST_BLOCKS = 500


@dataclass
class _Batch:
    """Checks of one group that are equally far along, and results that arrived out of turn."""

    key: Key
    names: list[str]
    group: Group
    early: dict[int, Any] = field(default_factory=dict)


class Ledger:
    """A cell's records change in one assignment, so an interrupt never leaves them half made."""

    def __init__(self, grid: Grid, cells: Cells, reps: int) -> None:
        self.points = points(grid)
        self.names = Names(grid)
        self.cells = cells
        self.reps = reps
        self.failures: dict[Key, Failure] = {}
        self._batches: list[_Batch] = []
        self._checks = {name for records in cells.values() for name in records}
        self._widest = max(map(len, cells.values()), default=0)

    def open(self, key: Key, opened: Opened | Failure) -> None:
        """Take a cell's fresh exact values, and keep its stored runs if they still reproduce."""
        if isinstance(opened, Failure):
            self.failures[key] = opened
            return
        try:
            self.names.admit(opened.records, opened.labels, opened.keys)
        except ValueError as clash:
            self.failures[key] = Failure(str(clash))
            return
        self._checks.update(opened.records)
        self._widest = max(self._widest, len(opened.records))
        require_room(len(self.points), len(self._checks), self._widest)
        records = dict(opened.records)
        for name, stored in self.cells.get(key, {}).items():
            if not stored.reps:
                continue
            fresh = records.get(name)
            change = "the cell no longer has it" if fresh is None else fresh.change_from(stored)
            if fresh is None or change:
                raise StudyError(
                    f"cannot resume check {name!r} at {label(self.points[key].at)}: {change}; "
                    "overwrite the file, or use another path"
                )
            records[name] = replace(
                stored, exact=fresh.exact, notes=fresh.notes, measure=fresh.measure
            )
        self.cells[key] = records
        for group in opened.groups:
            for done in dict.fromkeys(records[name].reps for name in group.names):
                names = [name for name in group.names if records[name].reps == done]
                self._batches.append(_Batch(key, names, group))

    def _blocks_left(self, batch: _Batch) -> range:
        record = self.cells[batch.key][batch.names[0]]
        return range(record.blocks, math.ceil(self.reps / record.block_size))

    def blocks_left(self) -> int:
        return sum(len(self._blocks_left(batch)) for batch in self._batches)

    def jobs(self) -> Iterator[Job]:
        """Made as they are needed, so that memory does not grow with the runs."""
        for index, batch in enumerate(self._batches):
            left = self._blocks_left(batch)
            records = {name: self.cells[batch.key][name] for name in batch.names}
            size = int(min(_JOB_SECONDS / max(batch.group.block_seconds, 1e-6) + 1, _MOST_BLOCKS))
            for start in range(0, len(left), size):
                if batch.key not in self.failures:
                    blocks = left[start : start + size]
                    yield (index, blocks), run_blocks, batch.group.parcel, records, blocks

    def add(self, index: int, blocks: range, sums: Any) -> None:
        """Blocks join the sums in their own order, which makes every digit reproducible."""
        batch = self._batches[index]
        if isinstance(sums, Failure):
            self.failures.setdefault(batch.key, sums)
            return
        batch.early[blocks.start] = sums
        while (due := batch.early.pop(self._blocks_left(batch).start, None)) is not None:
            records = self.cells[batch.key]
            self.cells[batch.key] = records | {
                name: records[name].extended(due[name]) for name in due
            }

    def error(self) -> StudyError | None:
        if not self.failures:
            return None
        key = next(key for key in self.points if key in self.failures)
        others = f" (and {len(self.failures) - 1} more cells)" if len(self.failures) > 1 else ""
        failure = self.failures[key]
        error = StudyError(
            f"error in the cell at {label(self.points[key].at)}{others}: {failure.message}"
        )
        if failure.trace:
            error.__cause__ = RuntimeError(failure.trace)
        return error
