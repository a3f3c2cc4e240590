"""The tail of a sum over many units, by inverting its Laplace transform.

The trapezoid rule runs along a vertical line near the saddlepoint, where the integrand is about
as large as the tail itself, so the error is relative. Both the step and the end of the line come
from bounds, and not from a normal approximation.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.arrays import Array, add_by_row, ragged
from analytic.numerics import truncated

# Aliasing and truncation are each held below exp(-_EFOLDS) of the Chernoff bound.
_EFOLDS = 38.0
# How far the line stays from the pole at zero, in reciprocal standard deviations.
_CLEARANCE = 2.0
_TRIAL_SHIFTS = np.array([0.1, 0.5, 2.0, 4.0, 8.0])[:, None]
_MOST_NODES = 4_000
# Below this share of the Chernoff bound, rounding in the sum could show in the answer.
_LEAST_SHARE = 1e-4
_UNDERFLOW = -745.0


class UnitSum(NamedTuple):
    """A sum of `units` independent terms, to be compared with `threshold`. Fields are 1-d.

    A term is 0 with probability exp(log_zero). Otherwise it is u - `offset`, where u has density
    exp(log_scale - rate * u) on [0, 1].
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
        sign = np.where(saddle < 0, -1.0, 1.0)
        nearest = _CLEARANCE / problem.deviation(*problem.tilted(saddle))
        s = sign * np.maximum(np.abs(saddle), nearest)
        log_bound = problem.log_bound(s)
        failing, mean, variance = problem.tilted(s)
        step = 2 * np.pi / _period(problem, s, problem.deviation(failing, mean, variance))
        nodes = np.ceil(_reach(problem.units, failing, variance) / step)
    negligible = log_bound < _UNDERFLOW
    usable = (nodes >= 1) & (nodes <= _MOST_NODES) & ~negligible

    share = np.zeros(len(s))
    for rows, position in ragged(np.where(usable, nodes, 0)):
        t = (position + 0.5) * step[rows]
        term = truncated.characteristic(problem.rate[rows] + s[rows], t)
        if problem.offset.any():
            term = 1 + failing[rows] * (term * np.exp(1j * t * problem.offset[rows]) - 1)
        units, pole = problem.units[rows], s[rows]
        phase = units * np.angle(term) + t * problem.threshold[rows]
        wave = (pole * np.cos(phase) + t * np.sin(phase)) / (pole * pole + t * t)
        add_by_row(share, rows, np.abs(term) ** units * wave)
    share = np.where(usable, share * sign * step / np.pi, 0)
    tail = share * np.exp(np.where(share > _LEAST_SHARE, log_bound, np.nan))
    return np.where(negligible, 0.0, tail)


def _period(problem: UnitSum, s: Array, deviation: Array) -> Array:
    """A distance beyond which the copies of the tail that the rule folds in are negligible.

    The copy at distance P is at most exp(-|d| P) times the bound at s + d, for any shift d
    toward that side which does not cross the pole.
    """
    outward = np.sign(s) * _TRIAL_SHIFTS / deviation
    shifts = np.stack([outward, -np.sign(s) * np.minimum(np.abs(outward), np.abs(s))])
    periods = (problem.log_bound(s + shifts) - problem.log_bound(s) + _EFOLDS) / np.abs(shifts)
    return periods.min(axis=1).max(axis=0)


def _reach(units: Array, failing: Array, variance: Array) -> Array:
    """Where (1 - failing + failing / sqrt(1 + variance t**2))**units, a bound on the integrand,
    becomes negligible. It never does when too few units fail."""
    modulus = 1 + np.expm1(-_EFOLDS / units) / failing
    return np.where(modulus > 0, np.sqrt((modulus**-2.0 - 1) / variance), np.inf)
