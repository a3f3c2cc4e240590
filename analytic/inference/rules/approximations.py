"""Large-sample approximations to the law of a statistic. Each is used only when asked for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.inference.rules.regions import Estimate, LikelihoodRatio, NormalScore, Region, Timed
from analytic.inference.rules.start_sheet import ChiSquareScore
from analytic.laws.base import Law

# Each method, and the statistics that it applies to.
STATISTICS_OF = {
    "asymptotic": ("mle", "locally-optimal", "likelihood-ratio"),
    "bartholomew": ("mle",),
    "cornish-fisher": ("mle", "locally-optimal"),
    "rac-start": ("mle",),
}
METHODS = tuple(STATISTICS_OF)
_FAR = 37.0  # a normal score whose tail is about to underflow
_OUTWARD = np.append(np.geomspace(1e-6, 1e4, 1200), np.geomspace(1e5, 1e20, 16))


@dataclass(frozen=True)
class Approximation:
    """What `method` claims about the law of `statistic`.

    "asymptotic" takes the statistic itself as normal: the paper's 3.14, 4.4 and 4.5. For the
    likelihood ratio that is the chi-square test, and its claimed power is the noncentral one.
    "bartholomew" writes Y/N <= c as Y - cN <= 0 and takes that as normal, which is PASS 405's z.
    "cornish-fisher" adds the skewness and kurtosis of Y - cN, or of Y - N * theta0.
    "rac-start" takes 2Y / theta as chi-square with 2N + 2 degrees of freedom in both tails.
    """

    method: str
    law: Law
    statistic: Timed

    def tail(self, value: Any, theta: Any, short: bool) -> Array:
        """The claimed P(statistic <= value) if `short`, else P(statistic >= value)."""
        # With no failures the estimate is infinite, and its score is at the limit.
        if isinstance(self.statistic, Estimate):
            value = np.minimum(value, 1e30 * theta)
        score = self._score(value, theta)
        return special.ndtr(score if short else -score)

    def region(self, theta0: float, level: float, short: bool) -> Region | None:
        """The claimed critical region, or None if no value is claimed to be extreme enough."""
        from scipy.optimize import brentq

        z = special.ndtri(level) * (1 if short else -1)
        if isinstance(self.statistic, NormalScore):
            return self.statistic.beyond(float(z), short)
        failures = float(self.law.expected_failures(np.asarray(theta0)))
        centre, spread = self.statistic.typical(theta0, failures)

        def miss(value: Any) -> Array:
            return self._score(value, theta0) - z

        # A claimed law need not be monotone far out, so take the crossing nearest the centre.
        start = miss(centre)
        values = np.append(centre, centre - np.sign(start) * spread * _OUTWARD)
        if isinstance(self.statistic, Estimate) and self.method != "asymptotic":
            values = np.maximum(values, 0)
        crossed = np.flatnonzero(miss(values) * start <= 0)
        if crossed.size:
            far, near = values[crossed[0]], values[max(crossed[0] - 1, 0)]
            root = brentq(miss, near, far, xtol=1e-14 * spread) if far != near else far
            return self.statistic.beyond(float(root), short)
        if self.method == "cornish-fisher":
            raise ValueError(
                f"method='cornish-fisher' breaks down at a tail of {level:g} with only "
                f"{failures:.3g} expected failures; use method='exact'"
            )
        if (start < 0) == short:
            raise ValueError(
                f"method={self.method!r} rejects every outcome at a tail of {level:g} with only "
                f"{failures:.3g} expected failures; use method='exact' or a smaller alpha"
            )
        return None

    def _score(self, value: Any, theta: Any) -> Array:
        """The normal score that the method gives to `value`."""
        if isinstance(self.statistic, LikelihoodRatio):
            failures = self.law.expected_failures(np.asarray(theta))
            return value - self.statistic.of(failures, theta * failures)
        if isinstance(self.statistic, ChiSquareScore):
            return self.statistic.rescaled(value, theta, self.law)
        line = self.statistic.beyond(value, True).line
        assert line is not None
        mean, variance, third, fourth = self.law.cumulants(line.slope, theta)
        if self.method == "asymptotic" and isinstance(self.statistic, Estimate):
            return (value / theta - 1) * np.sqrt(self.law.expected_failures(np.asarray(theta)))
        with np.errstate(all="ignore"):
            x = (line.time / theta - mean) / np.sqrt(variance)
            if self.method == "cornish-fisher":
                x = _invert_expansion(x, third / variance**1.5, fourth / variance**2)
        return x


def _invert_expansion(x: Array, skewness: Array, kurtosis: Array) -> Array:
    """The z at which the Cornish-Fisher cubic equals x, on its rising branch through zero."""
    cubic = kurtosis / 24 - skewness**2 / 18
    square = skewness / 6
    linear = 1 - kurtosis / 8 + 5 * skewness**2 / 36
    # The turning points' reciprocals are well behaved even when the cubic term vanishes.
    root = np.sqrt(square**2 - 3 * cubic * linear)
    low = 1 / np.fmin((-square - root) / linear, -1 / _FAR)
    high = 1 / np.fmax((-square + root) / linear, 1 / _FAR)
    for _ in range(60):
        z = (low + high) / 2
        under = ((cubic * z + square) * z + linear) * z - square < x
        low, high = np.where(under, z, low), np.where(under, high, z)
    return np.where(linear > 0, low, np.nan)
