"""The chance of an outcome as extreme as each one seen. Those of many runs are interpolated."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from analytic.arrays import Array, Values
from analytic.inference.rules.regions import Count, Estimate, Statistic, Timed
from analytic.laws.base import Law
from analytic.numerics.chebyshev import Interpolant

# Fewer runs than this cost less one by one.
_MANY = 2000
# The knots of higher counts are too smooth to be worth a cut of their own.
_KINKS_UP_TO = 6
# The interpolant's first pieces are this many standard deviations wide.
_WIDTH = 4.0


@dataclass(frozen=True)
class Tail:
    """One tail of a statistic's exact law at `theta0`."""

    law: Law
    statistic: Statistic
    theta0: float
    short: bool
    conditional: bool

    def through(self, n: Array, y: Array) -> Array:
        if n.size < _MANY:
            return self.one_by_one(n, y)
        shape, n, y = n.shape, n.ravel(), y.ravel()
        found = np.full(len(n), np.nan)
        least, most = self.law.atoms or (0, -1)
        discrete = (n >= least) & (n <= most) & (y <= self.law.time_range(n)[0])
        discrete |= isinstance(self.statistic, Count)
        if discrete.any():
            _, sample, which = np.unique(n[discrete], return_index=True, return_inverse=True)
            found[discrete] = self.one_by_one(n[discrete][sample], y[discrete][sample])[which]
        if not discrete.all():
            found[~discrete] = _curve(self).at(n[~discrete], y[~discrete])
        if (left := np.isnan(found)).any():
            found[left] = self.one_by_one(n[left], y[left])
        return found.reshape(shape)

    def one_by_one(self, n: Array, y: Array) -> Array:
        region = self.statistic.through(n, y, self.short)
        return region.probability(self.law, self.theta0, self.conditional)


@dataclass(frozen=True)
class _Curve:
    """A tail's logarithm against the statistic, on a scale where it is nearly a parabola."""

    tail: Tail
    statistic: Timed

    def at(self, n: Array, y: Array) -> Array:
        """NaN where interpolation does not reach the accuracy, as beside a jump."""
        x = self._scaled(self.statistic.of(n, y))
        order = np.argsort(x)
        order = order[np.isfinite(x[order])]
        found = np.full(len(x), np.nan)
        found[order] = np.exp(np.minimum(self._interpolant(x[order]), 0))
        return found

    @cached_property
    def _interpolant(self) -> Interpolant:
        law, of = self.tail.law, self.statistic.of
        fewest, most = law.spread or (1, 0)
        counts = range(fewest, int(min(most, _KINKS_UP_TO)) + 1)
        ends = [
            of(n, np.array(law.time_range(n), dtype=float)) for n in (fewest, most) if n < np.inf
        ]
        kinks = np.concatenate([*ends, *(of(n, law.knots(n)) for n in counts)])
        return Interpolant(self._log_tail, self._scaled(kinks))

    def _log_tail(self, x: Array) -> Array:
        tail = self.tail
        value = x * self._unit
        value = tail.theta0 * np.exp(value) if isinstance(self.statistic, Estimate) else value
        region = self.statistic.beyond(value, tail.short)
        with np.errstate(divide="ignore"):
            return np.log(region.probability(tail.law, tail.theta0, tail.conditional))

    def _scaled(self, value: Values) -> Array:
        if isinstance(self.statistic, Estimate):
            with np.errstate(divide="ignore"):
                value = np.log(value / self.tail.theta0)
        return value / self._unit

    @cached_property
    def _unit(self) -> float:
        theta0 = self.tail.theta0
        failures = float(self.tail.law.expected_failures(np.asarray(theta0)))
        spread = self.statistic.typical(theta0, failures)[1]
        return _WIDTH * (spread / theta0 if isinstance(self.statistic, Estimate) else spread)


@lru_cache(maxsize=256)
def _curve(tail: Tail) -> _Curve:
    assert not isinstance(tail.statistic, Count)
    return _Curve(tail, tail.statistic)
