"""Keeping every life of a simulated test whose units start at different times.

A sampler records lives as it draws them, before it knows when each run ends. The log then censors
them at those ends, and sorts them into one row for each run.
"""

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome, require_room, with_times


class LifeLog:
    """The lives of some runs. `first_lives` start at time 0, and have a row for each run."""

    def __init__(self, first_lives: Array) -> None:
        self._first_lives = first_lives
        self._lives_in_run = np.full(len(first_lives), first_lives.shape[1])
        self._batches: list[tuple[Array, Array, Array, Array, Array]] = []

    def record(self, run: Array, start: Array, life: Array, failure_time: Array) -> None:
        """Add lives with their clock times, sorted by run and with a unit before its successor."""
        counts = np.bincount(run, minlength=len(self._lives_in_run))
        self._lives_in_run += counts
        # Each life goes in the next free column of its run's row.
        column = np.arange(len(run)) + (self._lives_in_run - counts.cumsum()).repeat(counts)
        self._batches.append((run, column, start, life, failure_time))

    def censored(self, totals: Outcome) -> TimedOutcome:
        """Censor the lives where each run ended."""
        (start, life, failure_time), end = self._tables(), totals.elapsed[:, None]
        failed = observed_failures(failure_time, totals)
        # A unit's time is its life or, if less, what is left of the test when it starts.
        times = np.subtract(end, start, out=start)
        times[times <= 0] = np.nan
        np.minimum(life, times, out=times)
        # A failure that ends the test keeps its life exactly, whatever rounding did to the clock.
        if (at_end := failure_time == end).any():
            np.copyto(times, life, where=failed & at_end)

        failure_time.sort(axis=1)
        clock = failure_time[:, : totals.failures.max(initial=1)]
        np.copyto(clock, np.nan, where=np.arange(clock.shape[1]) >= totals.failures[:, None])
        times, failed = sort_with_flags(times, failed)
        # The padding has sorted to the right. Columns that hold nothing else are dropped.
        width = max(np.count_nonzero(np.fmin.reduce(times, axis=0) >= 0), 1)
        return with_times(totals, times[:, :width], failed[:, :width], clock)

    def _tables(self) -> Array:
        """Return three tables padded with NaN: each unit's start, life and time of failure."""
        (reps, first), width = self._first_lives.shape, self._lives_in_run.max(initial=1)
        require_room(reps, width)
        tables = np.empty((3, reps, width))
        tables[..., first:] = np.nan
        tables[0, :, :first], tables[1:, :, :first] = 0, self._first_lives
        for run, column, *values in self._batches:
            place = run * width + column
            for table, value in zip(tables, values, strict=True):
                table.reshape(-1)[place] = value
        return tables


def observed_failures(failure_time: Array, totals: Outcome) -> Array:
    """Return which lives failed during their test, given when each would fail on the clock.

    Of the lives that fail just at the end, only as many count as the test observed.
    """
    failed = failure_time <= totals.elapsed[:, None]
    surplus = np.count_nonzero(failed, axis=1) - totals.failures
    if (rows := np.flatnonzero(surplus)).size:
        tied = failure_time[rows] == totals.elapsed[rows, None]
        rank_from_last = tied[:, ::-1].cumsum(axis=1)[:, ::-1]
        failed[rows] &= ~(tied & (rank_from_last <= surplus[rows, None]))
    return failed


def sort_with_flags(times: Array, failed: Array) -> tuple[Array, Array]:
    """Sort each row of times with its flags, putting a failure before a tied survivor.

    A time is not negative, so it sorts as its bits do and has no use for its sign bit. The bits
    are shifted left and the last one marks a survivor. One plain sort then does the work of a far
    slower indirect one.
    """
    keys = times.view(np.uint64) << 1
    keys |= ~failed
    keys.sort(axis=1)
    failed = keys.astype(np.uint8) & 1 == 0
    keys >>= 1
    return keys.view(float), failed
