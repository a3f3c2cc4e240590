"""The smallest plans for the test that counts failures (Epstein 1960; PASS 405).

In a type-I test with m units, a duration T and a mean life theta, the count N is Poisson with mean
m T / theta if units are replaced. If not, it is binomial with m trials and probability
1 - exp(-T / theta). Under either alternative a plan needs a critical count c with

    P(N < c) <= short_risk under the short mean, and P(N >= c) <= long_risk under the long one.

The power is saw-toothed in m and T, so a bisection will not do. But the m or T that the first
condition needs grows with c, and the c that the second needs grows with m or T. Meeting the two in
turn therefore rises to the smallest solution, and cannot pass it.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from analytic.designs import Design
from analytic.laws import law_of
from analytic.numerics.quantiles import beta_odds_quantile
from analytic.numerics.roots import first_true
from analytic.numerics.special import binomial_tails
from analytic.planning.requirement import Requirement

# A number of units, or a duration.
Extent = TypeVar("Extent", int, float)
# A duration from a closed form is lengthened by this factor, so that rounding cannot break a risk.
_DURATION_MARGIN = 1 + 1e-11


def fewest_units(
    requirement: Requirement, design: Callable[[int], Design], most_fail: bool, most: int
) -> int | None:
    """The fewest units, up to `most`, whose design meets the requirement; or None.

    If most units fail, the survivors are counted instead, which takes far fewer rounds.
    """
    risks = requirement.risks
    short, long = (risks.short_mean, risks.short_risk), (risks.long_mean, risks.long_risk)
    # These are the mean life and the risk under which the count is the higher, and the lower.
    higher, lower = (long, short) if most_fail else (short, long)

    def is_unlikely(first: float, last: float, units: int, theta: float, risk: float) -> bool:
        counts = (max(units - last, 0), units - first) if most_fail else (first, last)
        return law_of(design(units)).count_between(*counts, np.asarray(theta)) <= risk

    def units_for(c: int, least: int) -> int | None:
        return first_true(lambda m: is_unlikely(0, c - 1, m, *higher), least or 1, most)

    least_count = 1 if most_fail else requirement.failures
    return _alternate(least_count, units_for, lambda m, c: is_unlikely(c, np.inf, m, *lower))


def shortest_duration(requirement: Requirement, units: int) -> float | None:
    """The shortest duration of a type-I test of these units, or None."""
    risks, failures = requirement.risks, requirement.failures
    if requirement.replace:
        return _DURATION_MARGIN * risks.critical_total_time(failures) / units

    def duration_for(c: int, least: float) -> float | None:
        """P(N < c) is a beta tail in the chance of failing, whose odds are exp(T/theta) - 1."""
        if c > units:
            return None
        odds_of_failing = beta_odds_quantile(c, units - c + 1, risks.short_risk, False)
        return float(_DURATION_MARGIN * risks.short_mean * np.log1p(odds_of_failing))

    def keeps_long_risk(duration: float, c: int) -> bool:
        return bool(binomial_tails(c, units, duration / risks.long_mean)[1] <= risks.long_risk)

    return _alternate(failures, duration_for, keeps_long_risk)


def _alternate(
    c: int | None,
    extent_for: Callable[[int, Extent], Extent | None],
    keeps_second: Callable[[Extent, int], bool],
) -> Extent | None:
    """Meet the two conditions in turn. `extent_for(c, least)` solves the first."""
    extent: Extent | None = 0
    while c and extent is not None:
        extent = extent_for(c, extent)
        if extent is None or keeps_second(extent, c):
            return extent
        c = first_true(partial(keeps_second, extent), c + 1, np.inf)
    return None
