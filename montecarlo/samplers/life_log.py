"""Keeping every life of a simulated test whose units start at different times.

A sampler records lives as it draws them, before it knows when each run ends. The log then censors
them at those ends, and sorts them into one row for each run.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome, require_room, with_times


class _Batch(NamedTuple):
    """Lives in order of their run, with the clock times at which each would start and fail."""

    run: Array
    start: Array
    life: Array
    failure_time: Array


class LifeLog:
    def __init__(self) -> None:
        self._batches: list[_Batch] = []

    def record(self, run: Array, start: Array | float, life: Array, failure_time: Array) -> None:
        """Add lives in order of their run. A unit must be recorded before its replacement."""
        parts = np.broadcast_arrays(run, start, life, failure_time)
        self._batches.append(_Batch(*(part.reshape(-1) for part in parts)))

    def censored(self, totals: Outcome) -> TimedOutcome:
        """Censor the lives where each run ended.

        A time is not negative, so it sorts as its bits do and has no use for its sign bit. The
        bits are shifted left and the last one marks a survivor. One plain sort then orders the
        times with their flags, and puts a failure before a tied survivor.
        """
        run, start, life, failure_time = map(np.concatenate, zip(*self._batches, strict=True))
        end, reps = totals.elapsed[run], len(totals.failures)
        failed = failure_time < end
        if (tied := np.flatnonzero(failure_time == end)).size:
            # Of the lives that fail just at the end, only as many count as the test observed.
            tied = tied[np.argsort(run[tied], kind="stable")]
            room = totals.failures - np.bincount(run, failed, reps)
            failed[tied] = (
                np.arange(len(tied)) - run[tied].searchsorted(run[tied]) < room[run[tied]]
            )
        # The batches are each in order of their run, which a stable sort merges quickly.
        on_test = np.flatnonzero(failed | (start < end))
        on_test = on_test[np.argsort(run[on_test], kind="stable")]
        keys = np.where(failed, life, end - start).view(np.uint64) << 1 | ~failed
        padding = np.array(np.nan).view(np.uint64) << 1 | 1
        rows = pack_rows(keys[on_test], np.bincount(run[on_test], minlength=reps), padding)
        clock = pack_rows(failure_time[on_test.compress(failed[on_test])], totals.failures, np.nan)
        rows.sort(axis=1)
        clock.sort(axis=1)
        return with_times(totals, (rows >> 1).view(float), rows & 1 == 0, clock)


def pack_rows(values: Array, lengths: Array, padding: Array | float) -> Array:
    """Cut `values` into rows of the given lengths, and pad the short rows."""
    width = lengths.max(initial=1)
    require_room(len(lengths), width)
    rows = np.full((len(lengths), width), padding, values.dtype)
    rows[np.arange(width) < lengths[:, None]] = values
    return rows
