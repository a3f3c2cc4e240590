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
        run, start, life, stop = self._begun(totals.elapsed)
        end = totals.elapsed[run]
        failed = stop < end
        # Of the lives that stop just at the end, only as many fail as the count has room for.
        tied = np.flatnonzero(stop == end)
        room = totals.failures - np.bincount(run[failed], minlength=len(totals.failures))
        failed[tied] = np.arange(len(tied)) - run[tied].searchsorted(run[tied]) < room[run[tied]]
        clock = _rows(stop[failed], totals.failures, np.nan)
        clock.sort(axis=1)

        on_test = failed | (start < end)
        lengths = np.bincount(run[on_test], minlength=len(totals.failures))
        times, flags = _sorted_rows(
            np.where(failed, life, end - start)[on_test], failed[on_test], lengths
        )
        return with_times(totals, times, flags, clock)

    def _begun(self, end: Array) -> list[Array]:
        """The run, start, length and stop of the lives that began in time, run by run."""
        run, *parts = map(np.concatenate, zip(*self._entries, strict=True))
        begun = np.flatnonzero(parts[0] <= end[run])
        # A stable sort keeps a unit before its replacement.
        begun = begun[np.argsort(run[begun], kind="stable")]
        return [part[begun] for part in (run, *parts)]


def _sorted_rows(times: Array, failed: Array, lengths: Array) -> tuple[Array, Array]:
    """Rows of rising times and their flags, with a failure before a tied survivor.

    Times sort as their bits do, and need no sign bit. So the flag rides along as a last bit, and
    one plain sort does the work of a far slower indirect one.
    """
    keys = times.view(np.uint64) << 1 | ~failed
    rows = _rows(keys, lengths, np.array(np.nan).view(np.uint64) << 1 | 1)
    rows.sort(axis=1)
    return (rows >> 1).view(float), rows & 1 == 0


def _rows(values: Array, lengths: Array, padding: Array | float) -> Array:
    width = lengths.max(initial=1)
    require_room(len(lengths), width)
    rows = np.full((len(lengths), width), padding, values.dtype)
    rows[np.arange(width) < lengths[:, None]] = values
    return rows
