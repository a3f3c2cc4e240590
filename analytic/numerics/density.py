"""The cardinal B-spline M of any order, in logarithms: the density of a sum of uniform lives."""

import numpy as np
from scipy import special

from analytic.arrays import Array, add_by_row, ragged_batches
from analytic.numerics import truncated
from analytic.numerics.spline import MOST_LIVES, spline_height

# Aliasing and truncation are each held below exp(-_EFOLDS) of the density.
_EFOLDS = 37.0
# A term whose bound is this far below the largest bound in its row cannot change the sum.
_NEGLIGIBLE = 45.0


def log_spline(order: Array, x: Array) -> Array:
    """log M(x), for 1-d arrays; minus infinity outside the support, which is 0 to `order`."""
    x = np.minimum(x, order - x)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.where(x >= 0, special.xlogy(order - 1, x) - special.gammaln(order), -np.inf)
    if (few := (x > 1) & (order <= MOST_LIVES)).any():
        found[few] = np.log(spline_height(order[few], x[few]))
    if (many := (x > 1) & (order > MOST_LIVES)).any():
        found[many] = _inverted(order[many], x[many])
    return found


def log_spline_sums(rows: Array, log_weight: Array, order: Array, x: Array) -> Array:
    """log of the sum of weight * M(x) within each run of equal `rows`."""
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    lengths = np.diff(firsts, append=len(rows))
    bound = log_weight + _tilt(order, np.clip(np.minimum(x, order - x), 1e-90, None))[1]
    needed = bound >= np.repeat(np.maximum.reduceat(bound, firsts), lengths) - _NEGLIGIBLE
    terms = np.full(len(rows), -np.inf)
    terms[needed] = log_weight[needed] + log_spline(order[needed], x[needed])
    return np.logaddexp.reduceat(terms, firsts)


def _tilt(order: Array, x: Array) -> tuple[Array, Array]:
    """The rate that puts the mean of the sum at x, and the log of M over the tilted density."""
    rate = truncated.rate_with_mean(x / order)
    return rate, order * truncated.log_mass(rate) + rate * x


def _inverted(order: Array, x: Array) -> Array:
    """The tilted density at its own mean, by the trapezoid rule on its transform.

    In standard deviations of one life, no truncated life has heavier tails than an exponential,
    which gives the period, nor a transform that decays more slowly, which gives the reach.
    """
    rate, log_ratio = _tilt(order, x)
    period = np.sqrt(2 * _EFOLDS * order) + _EFOLDS
    nodes = np.ceil(np.sqrt(np.expm1(2 * _EFOLDS / order)) * period / (2 * np.pi))
    step = 2 * np.pi / period / np.sqrt(truncated.moments(rate)[1])
    total = np.zeros(len(x))
    for rows, position in ragged_batches(nodes):
        t = (position + 0.5) * step[rows]
        term = truncated.characteristic(rate[rows], t)
        wave = np.cos(order[rows] * np.angle(term) + t * x[rows])
        add_by_row(total, rows, np.abs(term) ** order[rows] * wave)
    return log_ratio + np.log(total * step / np.pi)
