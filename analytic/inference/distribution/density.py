"""The density of a statistic: each count's density of Y, carried over and added up."""

import numpy as np

from analytic.arrays import Array, add_by_row, ragged_batches
from analytic.inference.rules.regions import Estimate, Score, Timed
from analytic.laws.base import Law


def density(law: Law, statistic: Timed, theta: float, x: Array) -> Array:
    """For 1-d x, with atoms left out."""
    found = _over_counts(law, statistic, theta, x, 60)
    spread = statistic.typical(theta, float(law.expected_failures(np.asarray(theta))))[1]
    # So far out, the rare counts may be the ones that matter.
    if (far := found * spread < 1e-12).any():
        found[far] = _over_counts(law, statistic, theta, x[far], 700)
    return found


def _over_counts(law: Law, statistic: Timed, theta: float, x: Array, depth: float) -> Array:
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
        height = np.exp(law.log_density(n, y, theta))
        add_by_row(total, rows, height * _stretch(statistic, x[rows], n, y))
    return total


def _stretch(statistic: Timed, x: Array, n: Array, y: Array) -> Array:
    """The total time for each unit of the statistic."""
    if isinstance(statistic, Estimate | Score):
        return n if isinstance(statistic, Estimate) else np.ones(len(n))
    root, excess = x / np.sqrt(n), y / (n * statistic.theta0) - 1
    # Near zero, root / excess is 0 / 0, and comes from its series.
    near = np.abs(root) < 1e-4
    ratio = np.where(near, 1 / (1 + root / 3 + root**2 / 36), root / np.where(near, 1, excess))
    return y / np.sqrt(n) * ratio
