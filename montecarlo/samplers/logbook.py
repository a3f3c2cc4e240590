"""Every life of a test whose units start at different times, gathered into rows."""

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome, require_room, with_times


class Logbook:
    def __init__(self) -> None:
        self._entries: list[list[Array]] = []

    def enter(self, run: Array, start: Array | float, life: Array, stop: Array) -> None:
        """Lives as they are drawn, with the clock times at which they would start and stop."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(run, start, life, stop)])

    def close(self, totals: Outcome) -> TimedOutcome:
        """Cut the lives off where each run ended."""
        start, life, stop = self._rows(totals.elapsed)
        end, count = totals.elapsed[:, None], totals.failures[:, None]
        # Stable sorts keep a unit before its replacement, and a failure before a tied survivor.
        order = np.argsort(stop, axis=1, kind="stable")
        start, life, stop = (np.take_along_axis(part, order, 1) for part in (start, life, stop))
        failed = np.arange(stop.shape[1]) < count
        clock = np.where(failed, stop, np.nan)[:, : count.max(initial=1)]
        times = np.where(failed, life, np.where(start < end, end - start, np.nan))
        order = np.argsort(times, axis=1, kind="stable")[:, : np.isfinite(times).sum(axis=1).max()]
        times, failed = (np.take_along_axis(part, order, 1) for part in (times, failed))
        return with_times(totals, times, failed, clock)

    def _rows(self, end: Array) -> Array:
        """The start, length and stop of the lives that began in time, padded with infinity."""
        run, *parts = map(np.concatenate, zip(*self._entries, strict=True))
        began = np.flatnonzero(parts[0] <= end[run])
        began = began[np.argsort(run[began], kind="stable")]
        lengths = np.bincount(run[began], minlength=len(end))
        require_room(len(end), lengths.max())
        rows = np.full((3, len(end), lengths.max()), np.inf)
        filled = np.arange(lengths.max()) < lengths[:, None]
        for row, part in zip(rows, parts, strict=True):
            row[filled] = part[began]
        return rows
