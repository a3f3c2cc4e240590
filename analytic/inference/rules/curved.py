"""The probability beyond a curved edge, which has to be added up count by count."""

from functools import lru_cache
from typing import Protocol

import numpy as np

from analytic.arrays import Array, Values, add_by_row, ragged_batches
from analytic.laws.base import Law
from analytic.numerics.roots import first_true_each

# A law with no more counts than this is summed whole, without asking which of them are likely.
_FEW = 64
# Beyond this many, it pays to find the counts that lie wholly on one side of the edge.
_MANY = 512
_MOST_SUMMED, _MOST_COUNTS = 10**6, 2**53
# Counts rarer than exp(-depth) are left out. A sum that they could disturb is done again, deeper.
_DEPTHS, _SPARE = (40.0, 120.0, 700.0), 28.0


class Curve(Protocol):
    """A statistic that rises with the total time and falls with the failures."""

    def of(self, failures: Values, total_time: Values) -> Array: ...

    def time_at(self, value: Values, failures: Values) -> Array: ...


def beyond_curve(curve: Curve, value: Values, n: Values, y: Values, short: bool) -> Array:
    """Whether the statistic is at most `value` if `short`, else at least `value`."""

    def exactly(n: Values, y: Values) -> Array:
        return curve.of(n, y) <= value if short else curve.of(n, y) >= value

    many = np.size(n) > 1000 and np.shape(n) == np.shape(y) and n.dtype.kind == "i"
    if not many or np.ndim(value) or np.ptp(n) > n.size / 20:
        return exactly(n, y)
    # Simulated runs repeat a few counts, each with one edge. Only a near tie needs the statistic.
    least = n.min()
    gap = y - curve.time_at(value, np.arange(least, n.max() + 1))[n - least]
    inside = gap <= 0 if short else gap >= 0
    if (close := np.abs(gap) <= 1e-9 * y).any():
        inside[close] = exactly(n[close], y[close])
    return inside


def curve_tail(law: Law, curve: Curve, value: Values, theta: Array, short: bool) -> Array:
    """P(N >= 1 and the statistic <= value) if `short`, else the same with >=."""
    shape = np.broadcast(value, theta).shape
    value, theta = (np.broadcast_to(x, shape).astype(float).ravel() for x in (value, theta))
    least, most = law.counts
    if most - least <= _FEW:
        first, last = (np.full(len(value), int(n)) for n in (max(least, 1), most))
        return _sum(law, curve, value, theta, short, first, last).reshape(shape)
    tail, left = np.zeros(len(value)), np.arange(len(value))
    for depth in _DEPTHS:
        if left.size:
            tail[left] = _over_likely_counts(law, curve, value[left], theta[left], short, depth)
            left = left[tail[left] < np.exp(_SPARE - depth)]
    return tail.reshape(shape)


def _over_likely_counts(
    law: Law, curve: Curve, value: Array, theta: Array, short: bool, depth: float
) -> Array:
    means, which = np.unique(theta, return_inverse=True)
    first, last = np.array([_likely(law, float(mean), depth) for mean in means])[which].T
    first = np.maximum(first, 1)
    if np.max(last - first) <= _MANY or not _times_fall(law, first.min(), last.max()):
        return _sum(law, curve, value, theta, short, first, last)

    def short_from(end: int) -> Array:
        """The first count whose least (0) or greatest (1) total time is on the short side."""

        def is_short(n: Array) -> Array:
            found = curve.of(n, law.time_range(n)[end])
            return found <= value if short else found < value

        return first_true_each(is_short, first, last)

    start, stop = short_from(0), short_from(1)
    least, most = (stop, np.inf) if short else (1, start - 1)
    whole = np.where(least <= most, law.count_between(least, most, theta), 0)
    return whole + _sum(law, curve, value, theta, short, start, stop - 1)


@lru_cache(maxsize=1024)
def _likely(law: Law, theta: float, depth: float) -> tuple[int, int]:
    if law.expected_failures(np.asarray(theta)) > _MOST_COUNTS / 2:
        # No edge lies that far out, so the counts beyond are all on its short side.
        return law.counts[0], _MOST_COUNTS
    return law.likely_counts(theta, depth)


def _times_fall(law: Law, first: int, last: int) -> bool:
    """Whether more failures go with no more total time, as in every built-in design."""
    n = np.linspace(first, last, _MANY).astype(np.int64)
    ends = np.broadcast_arrays(n, *law.time_range(n))[1:]
    return all(np.all(time[1:] <= time[:-1]) for time in ends)


def _sum(
    law: Law, curve: Curve, value: Array, theta: Array, short: bool, first: Array, last: Array
) -> Array:
    if np.any(last - first > _MOST_SUMMED):
        raise ValueError(f"this test can add up at most {_MOST_SUMMED:,} counts")
    total = np.zeros(len(value))
    for rows, position in ragged_batches(np.maximum(last - first + 1, 0)):
        n, edge = first[rows] + position, value[rows]
        low = np.broadcast_to(law.time_range(n)[0], n.shape)
        # An atom is judged by the very comparison that judges an outcome, not by a rounded root.
        at_low, time = curve.of(n, low), curve.time_at(edge, n)
        if short:
            counted, time = at_low <= edge, np.maximum(time, low)
        else:
            counted = curve.of(n, law.time_range(n)[1]) >= edge
            time = np.where(at_low >= edge, low, np.maximum(time, np.nextafter(low, np.inf)))
        if counted.any():
            rows = rows[counted]
            add_by_row(total, rows, law.count_tail(n[counted], time[counted], theta[rows], short))
    return total
