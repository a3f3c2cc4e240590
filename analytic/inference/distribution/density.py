"""The density of a statistic S of (N, Y), with its atoms left out.

With y(n, x) the total time at which S = x for n failures, and f(n, y) the density of Y jointly with
N = n, a change of variable gives the density of S as the sum over n of f(n, y(n, x)) dy/dx.
"""

import numpy as np

from analytic.arrays import Array, add_by_row, ragged_batches
from analytic.inference.rules.regions import Estimate, Score, TimeStatistic
from analytic.laws.base import Law

# Counts rarer than exp(-60) are left out at first. Where the density, per standard deviation, is
# then below `_FAR_TAIL`, those counts may matter, and all down to exp(-700) are added.
_DEPTH, _FULL_DEPTH, _FAR_TAIL = 60, 700, 1e-12
# Below this size of the signed root per sqrt(N), three terms of a series are good to 1e-14.
_SERIES_RANGE = 1e-4


def density(law: Law, statistic: TimeStatistic, theta: float, x: Array) -> Array:
    """The density at each point of a 1-d array, when the mean life is `theta`."""
    heights = _sum_over_counts(law, statistic, theta, x, _DEPTH)
    deviation = statistic.typical(theta, float(law.expected_failures(np.asarray(theta))))[1]
    if (far := heights * deviation < _FAR_TAIL).any():
        heights[far] = _sum_over_counts(law, statistic, theta, x[far], _FULL_DEPTH)
    return heights


def _sum_over_counts(
    law: Law, statistic: TimeStatistic, theta: float, x: Array, depth: float
) -> Array:
    total = np.zeros(len(x))
    if law.spread is None:
        return total
    first, last = law.likely_counts(theta, depth)
    first, last = max(first, law.spread[0]), int(min(last, law.spread[1]))
    for rows, position in ragged_batches(np.full(len(x), max(last - first + 1, 0))):
        n = first + position
        y = statistic.time_at(x[rows], n)
        low, high = law.time_range(n)
        inside = (y >= low) & (y <= high)
        rows, n, y = rows[inside], n[inside], y[inside]
        joint_density = np.exp(law.log_density(n, y, theta))
        add_by_row(total, rows, joint_density * _jacobian(statistic, x[rows], n, y))
    return total


def _jacobian(statistic: TimeStatistic, x: Array, n: Array, y: Array) -> Array:
    """dy/dx: n for the MLE, 1 for Y - kN, and x y / (y / theta0 - n) for the signed root."""
    if isinstance(statistic, Estimate | Score):
        return n if isinstance(statistic, Estimate) else np.ones(len(n))
    root, excess = x / np.sqrt(n), y / (n * statistic.theta0) - 1
    # At x = 0, root / excess is 0 / 0, so near there it comes from its series.
    near = np.abs(root) < _SERIES_RANGE
    ratio = np.where(near, 1 / (1 + root / 3 + root**2 / 36), root / np.where(near, 1, excess))
    return y / np.sqrt(n) * ratio
