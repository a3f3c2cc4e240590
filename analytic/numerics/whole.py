"""The type-I law from the transform of the whole statistic, at a cost that is flat in size."""

import numpy as np

from analytic.arrays import Array, select
from analytic.numerics.inversion import UnitSum, smaller_tail

_MOST_STEPS = 60


def whole_tail(units: int, rate: Array, slope: Array, threshold: Array, below: bool) -> Array:
    """P(N >= 1 and Y - units - slope * N <= threshold), or >= threshold.

    The arguments are all 1-d, or all scalars.
    NaN marks a row with too few failures, or too coarse a lattice of counts, for this route.
    """
    problem = UnitSum(units + 0 * rate, rate, slope + 1, -rate, np.log(rate), threshold)
    saddle = _saddlepoint(problem)
    smaller = smaller_tail(problem, saddle)
    any_failure = -np.expm1(-units * rate)
    return select((saddle >= 0) == below, smaller, any_failure - smaller)


def _saddlepoint(problem: UnitSum) -> Array:
    """The tilt that moves the mean to the threshold, by Newton's method kept inside a bracket."""
    s = 0 * problem.rate
    low, high = s - np.inf, s + np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            failing, mean, variance = problem.tilted(s)
            centre = problem.units * failing * mean
            close = abs(centre - problem.threshold) < problem.deviation(failing, mean, variance) / 4
            if close.all():
                break
            excess = np.log(centre / problem.threshold)
            low, high = select(excess < 0, s, low), select(excess > 0, s, high)
            newton = s + excess / ((1 - failing) * mean + variance / mean)
            s = select(close, s, select((newton > low) & (newton < high), newton, (low + high) / 2))
    return select(close, s, np.nan)
