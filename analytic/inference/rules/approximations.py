"""Large-sample approximations to the distribution of a test statistic, used only when asked for.

Each approximation is a function that gives a value of the statistic a standard normal score. The
tail that it claims is the normal tail of that score. `APPROXIMATIONS` lists them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy import special

from explife.analytic.arrays import Array
from explife.analytic.inference.rules.regions import Estimate, NormalScore, Region, TimeStatistic
from explife.analytic.laws.base import Law
from explife.analytic.numerics.roots import bisect

TestMethod = Literal["exact", "asymptotic", "bartholomew", "cornish-fisher", "rac-start"]
# A normal score whose tail is about to underflow.
_MAX_SCORE = 37.0
# This many halvings narrow a score's bracket, at most 74 wide, to less than 1e-16.
_BISECTIONS = 60
# The distances from the centre, in standard deviations, at which a critical value is looked for.
_SEARCH_GRID = np.append(np.geomspace(1e-6, 1e4, 1200), np.geomspace(1e5, 1e20, 16))


def linear_score(law: Law, statistic: TimeStatistic, value: Any, theta: Any) -> Array:
    """Take Y - kN as normal, with its exact mean and variance.

    For the locally optimal test k is theta0: Locally optimal test (2007), equation 3.14. For the
    MLE, Y / N <= c is written as Y - cN <= 0: Bartholomew (1963), as given in PASS 405.
    """
    return _standardized(law, statistic, value, theta)[0]


def cornish_fisher_score(law: Law, statistic: TimeStatistic, value: Any, theta: Any) -> Array:
    """Correct the `linear_score` x for the skewness g and the excess kurtosis h of Y - kN.

    The score is the z that solves the Cornish-Fisher expansion
    x = z + g (z**2 - 1) / 6 + h (z**3 - 3z) / 24 - g**2 (2 z**3 - 5z) / 36
    on its rising branch through z = 0. It is NaN if the cubic falls there.
    """
    x, skewness, kurtosis = _standardized(law, statistic, value, theta)
    with np.errstate(all="ignore"):
        cubic = kurtosis / 24 - skewness**2 / 18
        square = skewness / 6
        linear = 1 - kurtosis / 8 + 5 * skewness**2 / 36
        # The branch ends at the turning points. Their reciprocals stay finite even when the cubic
        # term vanishes.
        root = np.sqrt(square**2 - 3 * cubic * linear)
        low = 1 / np.fmin((-square - root) / linear, -1 / _MAX_SCORE)
        high = 1 / np.fmax((-square + root) / linear, 1 / _MAX_SCORE)

        def below_x(z: Array) -> Array:
            return ((cubic * z + square) * z + linear) * z - square < x

        z, _ = bisect(below_x, low, high, steps=_BISECTIONS)
    return np.where(linear > 0, z, np.nan)


def _standardized(
    law: Law, statistic: TimeStatistic, value: Any, theta: Any
) -> tuple[Array, Array, Array]:
    """The bound on Y - kN in standard deviations from its mean; its skewness; its kurtosis."""
    line = statistic.beyond(value, True).line
    assert line is not None
    mean, variance, third, fourth = law.cumulants(line.slope, theta)
    with np.errstate(all="ignore"):
        x = (line.time / theta - mean) / np.sqrt(variance)
        return x, third / variance**1.5, fourth / variance**2


def normal_mle_score(law: Law, statistic: TimeStatistic, value: Any, theta: Any) -> Array:
    """Take Y / N as normal, with mean theta and variance theta**2 / E N.

    This is the asymptotic power of Spurrier and Wei's test: Locally optimal test (2007), 4.5.
    """
    return (value / theta - 1) * np.sqrt(law.expected_failures(np.asarray(theta)))


def signed_root_score(law: Law, statistic: TimeStatistic, value: Any, theta: Any) -> Array:
    """Take the signed root of the deviance as normal with variance 1: the chi-square test.

    Its mean is taken as its value at the expected N and Y, which gives the noncentral power.
    """
    failures = law.expected_failures(np.asarray(theta))
    return value - statistic.of(failures, theta * failures)


def chi_square_score(law: Law, statistic: TimeStatistic, value: Any, theta: Any) -> Array:
    """Take 2Y / theta as chi-square with 2N + 2 degrees of freedom, as the RAC START sheet does.

    The statistic is already this score at theta0. Elsewhere, N is held at its expected value.
    """
    assert isinstance(statistic, NormalScore)
    if np.all(theta == statistic.theta0):
        return value + np.zeros(np.shape(theta))
    failures = np.minimum(law.expected_failures(np.asarray(theta)), 1e15)
    return statistic.of(failures, statistic.time_at(value, failures) * statistic.theta0 / theta)


type ScoreFunction = Callable[[Law, TimeStatistic, Any, Any], Array]
# For each method, the statistics that it applies to, and the normal score that it gives each.
APPROXIMATIONS: dict[str, dict[str, ScoreFunction]] = {
    "asymptotic": {
        "mle": normal_mle_score,
        "locally-optimal": linear_score,
        "likelihood-ratio": signed_root_score,
    },
    "bartholomew": {"mle": linear_score},
    "cornish-fisher": {"mle": cornish_fisher_score, "locally-optimal": cornish_fisher_score},
    "rac-start": {"mle": chi_square_score},
}


@dataclass(frozen=True)
class Approximation:
    """What `method` claims about the distribution of `statistic`, through its normal `score`."""

    method: str
    score: ScoreFunction
    law: Law
    statistic: TimeStatistic

    def tail(self, value: Any, theta: Any, lower_tail: bool) -> Array:
        """The claimed P(statistic <= value) if `lower_tail`, else P(statistic >= value)."""
        score = self._checked_score(value, theta)
        return special.ndtr(score if lower_tail else -score)

    def pvalue(self, value: Any, theta0: float, lower_tail: bool) -> Array:
        """The claimed p-value: the least level whose critical region contains the value.

        Far from the statistic's centre, the normal score need not be monotone, but a critical
        region is a whole tail. So a value gets the most extreme score between it and the centre.
        """
        score = self._checked_score(value, theta0)
        if not isinstance(self.statistic, NormalScore):
            for direction in (-1, 1):
                values, extremes = _extreme_scores(self, theta0, direction)
                passed = np.searchsorted(direction * values, direction * value, "right")
                # `region` searches this grid, so a score is kept between those of its neighbours.
                before, after = (np.take(extremes, at, mode="clip") for at in (passed - 1, passed))
                bounded = np.fmin(np.fmax(direction * score, before), after)
                score = np.where(passed > 0, direction * bounded, score)
        return special.ndtr(score if lower_tail else -score)

    def region(self, theta0: float, level: float, lower_tail: bool) -> Region | None:
        """The claimed critical region, or None if no value is claimed to be extreme enough."""
        from scipy.optimize import brentq

        z = special.ndtri(level) * (1 if lower_tail else -1)
        if isinstance(self.statistic, NormalScore):
            return self.statistic.beyond(float(z), lower_tail)
        failures = float(self.law.expected_failures(np.asarray(theta0)))
        centre, deviation = self.statistic.typical(theta0, failures)

        def excess(value: Any) -> Array:
            return self.score(self.law, self.statistic, value, theta0) - z

        # A claimed score need not be monotone far out, so take the crossing nearest the centre.
        at_centre = excess(centre)
        values = self._values_from_centre(theta0, -float(np.sign(at_centre)))
        crossed = np.flatnonzero(excess(values) * at_centre <= 0)
        if crossed.size:
            far, near = values[crossed[0]], values[max(int(crossed[0]) - 1, 0)]
            root = brentq(excess, near, far, xtol=1e-14 * deviation) if far != near else far
            return self.statistic.beyond(float(root), lower_tail)
        why = f"at a tail of {level:g} with only {failures:.3g} expected failures"
        if self.method == "cornish-fisher":
            raise ValueError(f"method='cornish-fisher' breaks down {why}; use method='exact'")
        if (at_centre < 0) == lower_tail:
            raise ValueError(
                f"method={self.method!r} rejects every outcome {why}; "
                "use method='exact' or a smaller alpha"
            )
        return None

    def _checked_score(self, value: Any, theta: Any) -> Array:
        # With no failures the estimate is infinite. Its score is the limit at very large values.
        if isinstance(self.statistic, Estimate):
            value = np.minimum(value, 1e30 * theta)
        score = self.score(self.law, self.statistic, value, theta)
        if np.isnan(score).any():
            raise ValueError(
                "the approximation breaks down with so few failures; use method='exact'"
            )
        return score

    def _values_from_centre(self, theta0: float, direction: float) -> Array:
        """A grid of the statistic that falls from its centre if `direction` is -1, or rises."""
        failures = float(self.law.expected_failures(np.asarray(theta0)))
        centre, deviation = self.statistic.typical(theta0, failures)
        values = np.append(centre, centre + direction * deviation * _SEARCH_GRID)
        if isinstance(self.statistic, Estimate) and self.method != "asymptotic":
            values = np.maximum(values, 0)  # Y - cN stands for Y / N only when c is positive
        return values


@lru_cache(maxsize=128)
def _extreme_scores(claim: Approximation, theta0: float, direction: int) -> tuple[Array, Array]:
    """The grid from the centre in one direction, and the running maximum of direction * score."""
    values = claim._values_from_centre(theta0, direction)
    scores = claim.score(claim.law, claim.statistic, values, theta0)
    return values, np.fmax.accumulate(direction * scores)
