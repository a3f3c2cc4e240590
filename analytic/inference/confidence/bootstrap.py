"""The parametric percentile bootstrap with no resampling.

Its limits are quantiles of the estimate's own law, given a failure, at the estimated mean.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analytic.arrays import Array
from analytic.inference.confidence.by_estimate import ByEstimate
from analytic.inference.confidence.inverted import Inverted
from analytic.inference.confidence.method import Side
from analytic.inference.distribution.quantile import quantile, rough_quantile
from analytic.inference.rules.regions import Estimate, Region
from analytic.laws.base import Law
from analytic.numerics.quantiles import gamma_quantile


@dataclass(frozen=True)
class Bootstrap(ByEstimate):
    def limit(self, n: Array, y: Array, side: Side) -> Array:
        if (r := self.law.gamma_shape) is not None:
            return y / r * gamma_quantile(r, side.miss, lower_tail=side.lower) / r
        return super().limit(n, y, side)

    def without_failures(self, y: Array, side: Side) -> Array:
        return np.full(y.shape, side.vacuous)

    def start(self, estimate: Array, failures: Array, side: Side) -> tuple[Array, Array]:
        return rough_quantile(Estimate(), estimate, failures, side.miss, side.lower)

    def roots(self, n: Array, y: Array, side: Side, guess: Array, reach: Array) -> Array:
        tails = np.full(len(n), side.miss)
        return quantile(self.law, Estimate(), y / n, tails, side.lower, True, (guess, reach))

    def kinks(self) -> Array:
        return np.zeros(0)

    def misses(self, n: Array, y: Array, theta: float, side: Side) -> Array:
        if (region := _missing(self.law, theta, side)) is None:
            return (n > 0) & (not side.lower)
        return (n > 0) & region.contains(n, y)

    def miss_chance(self, theta: float, side: Side) -> float:
        region = _missing(self.law, theta, side)
        chance = float(
            not side.lower if region is None else region.probability(self.law, theta, True)
        )
        some = self.law.count_between(1, np.inf, np.asarray(theta))
        return chance if self.conditional else chance * float(some)


@lru_cache(maxsize=1024)
def _missing(law: Law, theta: float, side: Side) -> Region | None:
    """The estimates whose limit misses `theta`; None if their edge is infinite.

    The edge is the mean under which `theta` is that quantile of the estimate. That is the exact
    limit of the other side, given a failure, for an estimate of `theta`.
    """
    exact, other, at = Inverted(law, True), Side(not side.lower, side.miss), np.array([theta])
    start = exact.start(at, np.ceil(law.expected_failures(at)), other)
    (edge,) = exact.roots(np.ones(1), at, other, *start)
    return None if edge == np.inf else Estimate().beyond(edge, not side.lower)
