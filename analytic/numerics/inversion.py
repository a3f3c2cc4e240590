"""The tail of a sum over many units, by inverting its Laplace transform.

The trapezoid rule runs along a vertical line near the saddlepoint, where the integrand is about
as large as the tail itself, so the error is relative. Both the step and the end of the line come
from bounds, and not from a normal approximation.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.arrays import Array, add_by_row, ragged_batches, select
from analytic.numerics import truncated

# Aliasing and truncation are each held below exp(-_EFOLDS) of the Chernoff bound.
_EFOLDS = 38.0
# How far the line stays from the pole at zero, in reciprocal standard deviations.
_CLEARANCE = 2.0
_TRIAL_SHIFTS = np.array([[0.1, 0.5, 2.0, 4.0, 8.0], [-0.1, -0.5, -2.0, -4.0, -8.0]])
_MOST_NODES = 4_000
# Below this share of the Chernoff bound, rounding in the sum could show in the answer.
_LEAST_SHARE = 1e-4
_UNDERFLOW = -745.0


class UnitSum(NamedTuple):
    """A sum of `units` independent terms, to be compared with `threshold`.

    A term is 0 with probability exp(log_zero). Otherwise it is u - `offset`, where u has density
    exp(log_scale - rate * u) on [0, 1]. The fields are all 1-d, or all scalars.
    """

    units: Array
    rate: Array
    offset: Array
    log_zero: Array
    log_scale: Array
    threshold: Array

    def take(self, rows: Array) -> "UnitSum":
        return UnitSum(*(field[rows] for field in self))

    def log_failing(self, s: Array) -> Array:
        return self.log_scale + s * self.offset + truncated.log_mass(self.rate + s)

    def log_bound(self, s: Array) -> Array:
        """Chernoff's bound: on the lower tail for s > 0, on the upper for s < 0."""
        return self.units * np.logaddexp(self.log_zero, self.log_failing(s)) + s * self.threshold

    def tilted(self, s: Array) -> tuple[Array, Array, Array]:
        """The chance of a non-zero term, and such a term's mean and variance, tilted by s."""
        mean, variance = truncated.moments(self.rate + s)
        return special.expit(self.log_failing(s) - self.log_zero), mean - self.offset, variance

    def deviation(self, failing: Array, mean: Array, variance: Array) -> Array:
        return np.sqrt(self.units * failing * (variance + (1 - failing) * mean**2))


def smaller_tail(problem: UnitSum, saddle: Array) -> Array:
    """The lower tail where `saddle` >= 0, else the upper.

    NaN marks a row that this method cannot do accurately; the caller takes another route.
    """
    with np.errstate(all="ignore"):
        sign = select(saddle < 0, -1.0, 1.0)
        nearest = _CLEARANCE / problem.deviation(*problem.tilted(saddle))
        s = select(abs(saddle) < nearest, sign * nearest, saddle)
        log_bound = problem.log_bound(s)
        failing, mean, variance = problem.tilted(s)
        step = (
            2 * np.pi / _period(problem, s, log_bound, problem.deviation(failing, mean, variance))
        )
        nodes = np.ceil(_reach(problem.units, failing, variance) / step)
    nodes = select((nodes >= 1) & (nodes <= _MOST_NODES) & (log_bound >= _UNDERFLOW), nodes, 0)

    if isinstance(s, np.ndarray):
        share = np.zeros(len(s))
        for rows, position in ragged_batches(nodes):
            t = (position + 0.5) * step[rows]
            add_by_row(share, rows, _integrand(problem.take(rows), s[rows], failing[rows], t))
    else:
        share = _integrand(problem, s, failing, np.arange(0.5, nodes) * step).sum()
    share = select(nodes > 0, share * sign * step / np.pi, 0)
    tail = share * np.exp(select(share > _LEAST_SHARE, log_bound, np.nan))
    return select(log_bound < _UNDERFLOW, 0.0, tail)


def _integrand(problem: UnitSum, s: Array, failing: Array, t: Array) -> Array:
    term = truncated.characteristic(problem.rate + s, t)
    if problem.offset.any():
        term = 1 + failing * (term * np.exp(1j * problem.offset * t) - 1)
    phase = problem.units * np.arctan2(term.imag, term.real) + t * problem.threshold
    return abs(term) ** problem.units * (s * np.cos(phase) + t * np.sin(phase)) / (s * s + t * t)


def _period(problem: UnitSum, s: Array, log_bound: Array, deviation: Array) -> Array:
    """A distance beyond which the copies of the tail that the rule folds in are negligible.

    The copy at distance P is at most exp(-|d| P) times the bound at s + d, for any shift d
    toward that side which does not cross the pole.
    """
    share = np.maximum(np.multiply.outer(_TRIAL_SHIFTS, 1 / (deviation * abs(s))), -1)
    shifts = share * s
    periods = (problem.log_bound(s + shifts) - (log_bound - _EFOLDS)) / abs(shifts)
    outward, inward = periods.min(axis=1)
    return np.maximum(outward, inward)


def _reach(units: Array, failing: Array, variance: Array) -> Array:
    """Where (1 - failing + failing / sqrt(1 + variance t**2))**units, a bound on the integrand,
    becomes negligible. It never does when too few units fail."""
    modulus = 1 + np.expm1(-_EFOLDS / units) / failing
    return select(modulus > 0, np.sqrt((modulus**-2.0 - 1) / variance), np.inf)
