"""The exact tail probability of a statistic whose regions have a curved boundary in (N, Y).

For each count n the statistic S rises with Y, and equals a value c at one total time y(n, c). So

    P(S <= c and N >= 1) = sum over n >= 1 of P(N = n and Y <= y(n, c)),

and likewise for the upper tail. Counts too unlikely to matter are left out. When many counts
remain, those whose every total time is in the tail are added as one probability of N.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from explife.analytic.arrays import Array, Floats, add_by_row, broadcast_flat, ragged_batches
from explife.analytic.inference.rules.support import MAX_COUNT, MAX_ENUMERATED_COUNTS, times_fall
from explife.analytic.laws.base import Law
from explife.analytic.numerics.roots import first_true_each

# Up to this many counts, summing them all costs less than finding the likely ones.
_FEW_COUNTS = 64
# Beyond this many likely counts, it pays to find those that lie wholly on one side of the boundary.
_MANY_COUNTS = 512
# Counts rarer than exp(-depth) are left out, for each of these depths in turn, until the sum is at
# least exp(_DEPTH_MARGIN), or about 1e12, times what was left out.
_COUNT_DEPTHS, _DEPTH_MARGIN = (40.0, 120.0, 700.0), 28.0
# Over this step in log(theta), the expected failures change by at most about 0.2%.
_LOG_GRID_STEP = 1 / 512
# Beyond this many runs, it pays to compute the boundary once for each count.
_RUNS_TO_TABULATE = 1000
# The boundary is a computed root. A total time this close to it, relatively, may be a tie.
_BOUNDARY_RTOL = 1e-9


class Curve(Protocol):
    """A statistic that rises with the total time and falls with the failures."""

    def of(self, failures: Floats, total_time: Floats) -> Array: ...

    def time_at(self, value: Floats, failures: Floats) -> Array: ...


def beyond_curve(curve: Curve, value: Floats, n: Floats, y: Floats, lower_tail: bool) -> Array:
    """Whether the statistic is at most `value` if `lower_tail`, else at least `value`."""

    def by_statistic(n: Floats, y: Floats) -> Array:
        return curve.of(n, y) <= value if lower_tail else curve.of(n, y) >= value

    many = np.size(n) > _RUNS_TO_TABULATE and np.shape(n) == np.shape(y) and n.dtype.kind == "i"
    if not many or np.ndim(value) or np.ptp(n) > n.size / 20:
        return by_statistic(n, y)
    # Simulated runs repeat a few counts. Only a near tie needs the statistic itself.
    fewest = n.min()
    excess = y - curve.time_at(value, np.arange(fewest, n.max() + 1))[n - fewest]
    inside = excess <= 0 if lower_tail else excess >= 0
    if (close := np.abs(excess) <= _BOUNDARY_RTOL * y).any():
        inside[close] = by_statistic(n[close], y[close])
    return inside


def curve_tail(law: Law, curve: Curve, value: Floats, theta: Array, lower_tail: bool) -> Array:
    """P(N >= 1 and the statistic <= value) if `lower_tail`, else the same with >=."""
    return sum_over_enough_counts(
        law, value, theta, partial(_over_likely_counts, law, curve, lower_tail)
    )


def sum_over_enough_counts(
    law: Law, value: Floats, theta: Array, add: Callable[[Array, Array, Array, Array], Array]
) -> Array:
    """A tail probability, summed over as many of the counts from 1 as its accuracy needs.

    `add(value, theta, first, last)` sums it from the count `first` to `last`, for 1-d arrays.
    """
    shape, (value, theta) = broadcast_flat(value, theta)
    fewest, most = law.counts
    if most - fewest <= _FEW_COUNTS:
        first, last = (np.full(len(value), int(n)) for n in (max(fewest, 1), most))
        return add(value, theta, first, last).reshape(shape)
    tail, rows = np.zeros(len(value)), np.arange(len(value))
    for depth in _COUNT_DEPTHS:
        if rows.size:
            first, last = _likely_counts_of_each(law, theta[rows], depth)
            tail[rows] = add(value[rows], theta[rows], np.maximum(first, 1), last)
            rows = rows[tail[rows] < np.exp(_DEPTH_MARGIN - depth)]
    return tail.reshape(shape)


def _over_likely_counts(
    law: Law, curve: Curve, lower_tail: bool, value: Array, theta: Array, first: Array, last: Array
) -> Array:
    if np.max(last - first, initial=0) <= _MANY_COUNTS or not times_fall(law):
        return _sum_over_counts(law, curve, value, theta, lower_tail, first, last)

    def first_count_below(end: int) -> Array:
        """The first count whose least (0) or greatest (1) total time is below the boundary."""

        def is_below(n: Array) -> Array:
            statistic = curve.of(n, law.time_range(n)[end])
            return statistic <= value if lower_tail else statistic < value

        return first_true_each(is_below, first, last)

    # The boundary crosses the time ranges of only the counts from `start` to `stop` - 1.
    start, stop = first_count_below(0), first_count_below(1)
    fewest, most = (stop, np.inf) if lower_tail else (1, start - 1)
    whole_counts = np.where(fewest <= most, law.count_between(fewest, most, theta), 0)
    return whole_counts + _sum_over_counts(law, curve, value, theta, lower_tail, start, stop - 1)


def _likely_counts_of_each(law: Law, theta: Array, depth: float) -> tuple[Array, Array]:
    """The first and the last likely count at each mean life, or a slightly wider range.

    Each search is slow. So mean lives that crowd together take the counts that are likely at either
    of the two points around them on a fine grid.
    """
    position = np.floor(np.log(theta) / _LOG_GRID_STEP)
    around = np.exp(np.array([position, position + 1]) * _LOG_GRID_STEP)
    if len(np.unique(around)) >= len(np.unique(theta)):
        around = theta[None]
    means, inverse = np.unique(around, return_inverse=True)
    first, last = np.array([_likely_counts(law, x, depth) for x in means.tolist()]).T
    return first[inverse].min(axis=0), last[inverse].max(axis=0)


@lru_cache(maxsize=4096)
def _likely_counts(law: Law, theta: float, depth: float) -> tuple[int, int]:
    if law.expected_failures(np.asarray(theta)) > MAX_COUNT / 2:
        # No boundary lies that far out, so all greater counts are in the lower tail.
        return law.counts[0], MAX_COUNT
    return law.likely_counts(theta, depth)


def _sum_over_counts(
    law: Law, curve: Curve, value: Array, theta: Array, lower_tail: bool, first: Array, last: Array
) -> Array:
    """The sum in the module's formula, over the counts from `first` to `last` for each value."""
    if np.any(last - first > MAX_ENUMERATED_COUNTS):
        raise ValueError(f"this test can add up at most {MAX_ENUMERATED_COUNTS:,} counts")
    total = np.zeros(len(value))
    for rows, position in ragged_batches(np.maximum(last - first + 1, 0)):
        n, critical = first[rows] + position, value[rows]
        _, low, high = np.broadcast_arrays(n, *law.time_range(n))
        # An atom lies at the least total time. It is judged by the comparison that judges data,
        # since the boundary is a rounded root and could fall on the wrong side of it.
        at_low, time = curve.of(n, low), curve.time_at(critical, n)
        if lower_tail:
            counted, time = at_low <= critical, np.maximum(time, low)
        else:
            counted = curve.of(n, high) >= critical
            time = np.where(at_low >= critical, low, np.maximum(time, np.nextafter(low, np.inf)))
        if counted.any():
            rows = rows[counted]
            tails = law.count_tail(n[counted], time[counted], theta[rows], lower_tail)
            add_by_row(total, rows, tails)
    return total
