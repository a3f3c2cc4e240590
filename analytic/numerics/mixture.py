"""Weighted sums of tails of truncated lives: what is left once the counts are fixed."""

import numpy as np

from analytic.arrays import Array, add_by_row
from analytic.numerics import truncated
from analytic.numerics.inversion import UnitSum, smaller_tail
from analytic.numerics.spline import MOST_LIVES, spline_tail

# A term whose bound is this far below the largest bound in its row cannot change the sum.
_NEGLIGIBLE = 55.0
# Nor can a tail below this change its complement.
_ROUNDING = -40.0


def add_tails(
    totals: Array, rows: Array, log_weight: Array, lives: Array, x: Array, rate: Array, below: bool
) -> None:
    """Add weight * P(sum of `lives` truncated lives <= x), or >= x, to `totals[rows]`."""
    tails = (x >= lives if below else x <= 0).astype(float)
    undecided = (x > 0) & (x < lives)
    if (few := undecided & (lives <= MOST_LIVES)).any():
        tails[few] = spline_tail(lives[few], x[few], rate[few], below)
    if (many := undecided & ~few).any():
        tails[many] = _inverted_tails(
            rows[many], log_weight[many], lives[many], x[many], rate[many], below
        )
    add_by_row(totals, rows, np.exp(log_weight) * tails)


def _inverted_tails(
    rows: Array, log_weight: Array, lives: Array, x: Array, rate: Array, below: bool
) -> Array:
    zeros = np.zeros(len(x))
    problem = UnitSum(lives, rate, zeros, zeros - np.inf, -truncated.log_mass(rate), x)
    saddle = truncated.rate_with_mean(x / lives) - rate
    log_smaller = problem.log_bound(saddle)
    direct = (saddle >= 0) == below

    log_term = log_weight + np.where(direct, log_smaller, 0)
    largest = np.full(rows[-1] - rows[0] + 1, -np.inf)
    np.maximum.at(largest, rows - rows[0], log_term)
    matters = log_term > largest[rows - rows[0]] - _NEGLIGIBLE
    needed = np.flatnonzero(matters & (direct | (log_smaller > _ROUNDING)))

    smaller = zeros.copy()
    if needed.size:
        smaller[needed] = smaller_tail(problem.take(needed), saddle[needed])
    return np.where(direct, smaller, 1 - smaller)
