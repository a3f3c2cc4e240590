"""Limits that depend only on Y/N and cost a root each. Those of many runs are interpolated."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analytic.arrays import Array, Values
from analytic.inference.confidence.method import Method, Side
from analytic.laws.base import Law
from analytic.numerics.chebyshev import WORTHWHILE, Interpolant

# The knots of higher counts are too smooth to be worth a cut of their own.
_KINKS_UP_TO = 6


@dataclass(frozen=True)
class ByEstimate(Method):
    law: Law
    conditional: bool

    @abstractmethod
    def start(self, estimate: Array, failures: Array, side: Side) -> tuple[Array, Array]:
        """Rough limits, and about how far off their logarithms are."""

    @abstractmethod
    def roots(self, n: Array, y: Array, side: Side, guess: Array, reach: Array) -> Array:
        """The limits one by one, for 1-d arrays with n >= 1."""

    @abstractmethod
    def without_failures(self, y: Array, side: Side) -> Array: ...

    def kinks(self) -> Array:
        """The estimates at which a limit is not smooth, the sharpest first."""
        fewest, most = self.law.spread or (1, 0)
        counts = [n for n in range(fewest, _KINKS_UP_TO + 1) if n <= most]
        return np.concatenate([np.zeros(0), *(self.law.knots(n) / n for n in counts)])

    def limit(self, n: Array, y: Array, side: Side) -> Array:
        limits = np.array(self.without_failures(y, side))
        some = n > 0
        n, y = n[some], y[some]
        estimates, sample, which = np.unique(y / n, return_index=True, return_inverse=True)
        n, y = n[sample], y[sample]
        found = np.full(len(n), np.nan)
        # At an atom the limit jumps.
        least, most = self.law.atoms or (0, -1)
        smooth = (n < least) | (n > most) | (y > self.law.time_range(n)[0])
        if smooth.sum() > WORTHWHILE:
            found[smooth] = np.exp(_interpolant(self, side)(np.log(estimates[smooth])))
        if (left := np.isnan(found)).any():
            start = self.start(estimates[left], n[left], side)
            found[left] = self.roots(n[left], y[left], side, *start)
        limits[some] = found[which]
        return limits


@lru_cache(maxsize=256)
def _interpolant(method: ByEstimate, side: Side) -> Interpolant:
    law = method.law
    assert law.spread is not None
    fewest, most = law.spread
    with np.errstate(divide="ignore"):
        ends = np.log([law.time_range(most)[0] / most, law.time_range(fewest)[1] / fewest])
        kinks = np.append(ends, np.log(method.kinks()))

    def refine(x: Array, near: Array, error: Values) -> Array:
        ones, estimate = np.ones(len(x)), np.exp(np.clip(x, *ends))
        return np.log(method.roots(ones, estimate, side, np.exp(near), 2 * error * ones))

    def log_limit(x: Array) -> Array:
        estimate = np.exp(np.clip(x, *ends))
        # In logarithms the mean count is nearly straight, which is enough for a guess.
        at_ends = np.log(law.expected_failures(estimate[[0, -1]]))
        failures = np.maximum(np.exp(np.interp(x, x[[0, -1]], at_ends)), 1)
        guess, reach = method.start(estimate, failures, side)
        return refine(x, np.log(guess), reach / 2)

    return Interpolant(log_limit, kinks, refine=refine)
