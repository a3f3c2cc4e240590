"""Exact limits: the mean life at which an estimate as extreme as Y/N has the tail probability."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array
from analytic.inference.confidence.by_estimate import ByEstimate
from analytic.inference.confidence.closed_form import ClosedForm, factor
from analytic.inference.confidence.method import Side
from analytic.inference.rules.critical import critical_region
from analytic.inference.rules.regions import Estimate, Region
from analytic.numerics.roots import find_root, probit_gap

# At this many times the greatest total time, a mean life is as good as infinite.
_FAR = 1e13


@dataclass(frozen=True)
class Inverted(ByEstimate):
    @property
    def exact(self) -> bool:
        return True

    def limit(self, n: Array, y: Array, side: Side) -> Array:
        if self._is_chi_square:
            return ClosedForm(self.law, "chi-square").limit(n, y, side)
        return super().limit(n, y, side)

    def without_failures(self, y: Array, side: Side) -> Array:
        if self.conditional:
            return np.full(y.shape, side.vacuous)
        return y * factor("chi-square", np.array(0), side.miss, side.lower, by_failure=False)

    def start(self, estimate: Array, failures: Array, side: Side) -> tuple[Array, Array]:
        share = factor("chi-square", failures, side.miss, side.lower, by_failure=False)
        return estimate * failures * share, 0.25 / np.sqrt(failures)

    def roots(self, n: Array, y: Array, side: Side, guess: Array, reach: Array) -> Array:
        def gap(x: Array, n: Array, y: Array, guess: Array) -> Array:
            region = Estimate().through(n, y, not side.lower)
            tail = region.probability(self.law, guess * np.exp(x), self.conditional)
            return probit_gap(tail, side.miss) * (1 if side.lower else -1)

        limits, highest = np.full((2, len(n)), np.inf)
        has_root = np.ones(len(n), dtype=bool)
        if self.conditional and self.law.counts[0] == 0:
            # Given a failure, the law tends to that of one uniform life as the mean grows.
            far = _FAR * float(self.law.time_range(0)[1])
            guess = np.minimum(guess, far / 10)
            has_root = gap(np.log(far / guess), n, y, guess) > 0
            highest = np.log(far / guess[has_root])
        known = n[has_root], y[has_root], guess[has_root]
        root = find_root(gap, reach[has_root], known, highest)
        limits[has_root] = guess[has_root] * np.exp(root)
        return limits

    def misses(self, n: Array, y: Array, theta: float, side: Side) -> Array:
        if self._is_chi_square:
            return super().misses(n, y, theta, side)
        # The dual test needs one critical value, where the limits need a root for every run.
        if (region := self._dual(theta, side)) is None:
            return np.zeros(n.shape, dtype=bool)
        return region.contains(n, y) & ((n > 0) | (not self.conditional))

    def miss_chance(self, theta: float, side: Side) -> float:
        region = self._dual(theta, side)
        return (
            0.0 if region is None else float(region.probability(self.law, theta, self.conditional))
        )

    def _dual(self, theta: float, side: Side) -> Region | None:
        """A lower limit excludes the means that the test against "greater" rejects."""
        short = not side.lower
        return critical_region(self.law, Estimate(), theta, side.miss, short, self.conditional)

    @property
    def _is_chi_square(self) -> bool:
        return self.law.chi_square_is_exact and not (self.conditional and self.law.counts[0] == 0)
