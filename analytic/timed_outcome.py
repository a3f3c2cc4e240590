"""Outcomes that also hold every unit's time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.outcome import Outcome

MAX_TIMES = 10**8


@dataclass(frozen=True, eq=False, init=False)
class TimedOutcome(Outcome):
    """An `Outcome` with each unit's time on test, and whether it failed: a row for each run.

    Rows are sorted, and a short one is padded with NaN and False. Units are taken to start
    together. If they do not, as with replacement, give the clock's `failure_times` and `elapsed`.

    >>> run = TimedOutcome([9.0, 2.0, 5.0], [False, True, True])
    >>> run.mle, run.failure_times
    (8.0, array([2., 5.]))
    """

    times: Array = field(kw_only=True)
    failed: Array = field(kw_only=True)

    def __init__(
        self, times: Any, failed: Any, *, elapsed: Any = None, failure_times: Any = None
    ) -> None:
        times = _padded_times("times", times)
        if times.ndim not in (1, 2) or not times.shape[-1]:
            raise validate.invalid("the shape of times", times.shape, "(runs, units) or (units,)")
        failed = _flags(failed, times)
        order = np.lexsort((~failed, times))
        times, failed = (np.take_along_axis(part, order, -1) for part in (times, failed))
        failures = failed.sum(axis=-1)
        if failure_times is not None:
            failure_times = np.sort(_padded_times("failure_times", failure_times))
            if not np.array_equal(np.isfinite(failure_times).sum(axis=-1), failures):
                raise ValueError("failure_times must hold one time for each failure, and then NaN")
        elif elapsed is None:
            elapsed = np.fmax.reduce(times, axis=-1, initial=0)
        totals = Outcome(failures, np.nansum(times, axis=-1), elapsed)
        if np.shape(totals.failures) != np.shape(failures):
            raise validate.invalid("the shape of elapsed", np.shape(elapsed), str(failures.shape))
        clock = int(failures.max(initial=1)) if failure_times is None else failure_times
        vars(self).update(vars(with_times(totals, times, failed, clock)))

    @cached_property
    def failure_times(self) -> Array:
        """The clock time of each failure, rising, padded with NaN."""
        clock = _clock(self)
        if not isinstance(clock, int):
            return clock
        found = np.full((*self.times.shape[:-1], clock), np.nan)
        found[np.arange(clock) < np.expand_dims(self.failures, -1)] = self.times[self.failed]
        return _frozen(found)

    def __getitem__(self, index: Any) -> "TimedOutcome":
        totals, clock = super().__getitem__(index), _clock(self)
        rows = (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))
        clock = clock if isinstance(clock, int) else clock[rows]
        return with_times(totals, self.times[rows], self.failed[rows], clock)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, TimedOutcome)
            and super().__eq__(other)
            and np.array_equal(self.failed, other.failed)
            and np.array_equal(self.times, other.times, equal_nan=True)
            and np.array_equal(self.failure_times, other.failure_times, equal_nan=True)
        )

    __hash__ = Outcome.__hash__


def with_times(totals: Outcome, times: Array, failed: Array, clock: Array | int) -> TimedOutcome:
    """For samplers, whose rows are sorted and sound already.

    `clock` is the failure times. If units start together it is just the number of their columns,
    since they can be read from `times` when someone asks.
    """
    runs = object.__new__(TimedOutcome)
    clock = clock if isinstance(clock, int) else _frozen(clock)
    vars(runs).update(vars(totals), times=_frozen(times), failed=_frozen(failed), _clock=clock)
    return runs


def as_row(run: TimedOutcome) -> TimedOutcome:
    """A single test as an array of one run."""
    totals = Outcome([run.failures], run.total_time, run.elapsed)
    return with_times(totals, run.times[None], run.failed[None], run.failure_times[None])


def join(parts: Iterable[Outcome], runs: int | None = None) -> Outcome:
    """Outcomes of one design end to end, with their times if they have them.

    Given the number of `runs` in all, it holds only one of the parts at a time.
    """
    if runs is None:
        parts = list(parts)
        runs = sum(len(part.failures) for part in parts)
    failures, total_time, elapsed = np.empty(runs, np.int64), np.empty(runs), np.empty(runs)
    times, failed, clocks = np.empty((runs, 0)), np.empty((runs, 0), bool), np.empty((runs, 0))
    at, columns = slice(0, 0), 0
    for part in parts:
        at = slice(at.stop, at.stop + len(part.failures))
        failures[at], total_time[at] = part.failures, part.total_time
        elapsed[at] = 0 if part.elapsed is None else part.elapsed
        if isinstance(part, TimedOutcome):
            times = _put(times, at, part.times, np.nan)
            failed = _put(failed, at, part.failed, False)
            if isinstance(clock := _clock(part), int):
                columns = max(columns, clock)
            else:
                clocks = _put(clocks, at, clock, np.nan)
    totals = Outcome(failures, total_time, None if part.elapsed is None else elapsed)
    return with_times(totals, times, failed, columns or clocks) if times.shape[1] else totals


def require_room(runs: int, columns: float) -> None:
    if runs * columns > MAX_TIMES:
        raise ValueError(
            f"{runs:,} runs of about {columns:,.0f} times each are over the limit of {MAX_TIMES:,} "
            "times held at once: ask for fewer runs, or use a study, which works in blocks"
        )


def _put(table: Array, rows: slice, part: Array, padding: float) -> Array:
    """Write `part` into rows of `table`, which is widened if it must be."""
    width = part.shape[1]
    if width > table.shape[1]:
        require_room(len(table), width)
        narrow, table = table[: rows.start], np.empty((len(table), width), table.dtype)
        _put(table, slice(0, rows.start), narrow, padding)
    table[rows, :width], table[rows, width:] = part, padding
    return table


def _clock(runs: TimedOutcome) -> Array | int:
    clock: Array | int = vars(runs)["_clock"]
    return clock


def _frozen(values: Array) -> Array:
    """Checks share their runs, so one measure must not change what the next one sees."""
    return np.broadcast_to(values, values.shape)


def _padded_times(name: str, value: Any) -> Array:
    times = np.atleast_1d(validate.numbers(name, value))
    valid = ~(times < 0) & ~np.isinf(times)
    return validate.require(name, times, valid, "finite and not negative, or NaN as padding")


def _flags(value: Any, times: Array) -> Array:
    flags = np.asarray(value)
    if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
        raise validate.invalid("failed", value, "True or False for each unit")
    try:
        failed = np.broadcast_to(flags.astype(bool), times.shape)
    except ValueError:
        raise validate.invalid("the shape of failed", flags.shape, str(times.shape)) from None
    if np.isnan(times[failed]).any():
        raise ValueError("failed must be False where times is NaN")
    return failed
