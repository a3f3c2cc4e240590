"""The smallest type-I plans for the test that counts failures (Epstein 1960; PASS 405).

With m units, a duration T and a mean life theta, the count N is Poisson with mean m T / theta if
units are replaced. If not, it is binomial with m trials and probability 1 - exp(-T / theta).
Under either alternative a plan needs a critical count c with

    P(N < c) <= short_risk under the short mean, and P(N >= c) <= long_risk under the long one.

The power is saw-toothed in m and T, so a bisection will not do. But the m or T that the first
condition needs grows with c, and the c that the second needs grows with m or T. Meeting the two in
turn therefore rises to the smallest solution, and cannot pass it.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from analytic import validate
from analytic.arrays import Floats
from analytic.numerics.quantiles import beta_odds_quantile
from analytic.numerics.roots import first_true
from analytic.numerics.special import binomial_tails, poisson_tails
from analytic.planning.requirement import Risks

# A number of units, or a duration.
Extent = TypeVar("Extent", int, float)
# A duration from a closed form is lengthened by this factor, so that rounding cannot break a risk.
_DURATION_MARGIN = 1 + 1e-11


def fewest_units(risks: Risks, failures: int, duration: float, replace: bool) -> int | None:
    """The fewest units for a duration, or None. `failures` is a lower bound on c."""
    high_hazard, low_hazard = duration / risks.short_mean, duration / risks.long_mean
    risk_of_few, risk_of_many = risks.short_risk, risks.long_risk
    if not replace and low_hazard > np.log(2):
        # Most units fail, so count the survivors instead: the search then takes far fewer rounds.
        high_hazard, low_hazard = (
            -np.log1p(-np.exp(-min(hazard, 600))) for hazard in (low_hazard, high_hazard)
        )
        risk_of_few, risk_of_many, failures = risk_of_many, risk_of_few, 1

    def tails(c: int, units: int, hazard: float) -> tuple[Floats, Floats]:
        """P(N < c) and P(N >= c), where `hazard` is T / theta."""
        return poisson_tails(c, units * hazard) if replace else binomial_tails(c, units, hazard)

    def units_for(c: int, least: int) -> int | None:
        return first_true(
            lambda m: tails(c, m, high_hazard)[0] <= risk_of_few, max(least, 1), validate.MAX_UNITS
        )

    return alternate(failures, units_for, lambda m, c: tails(c, m, low_hazard)[1] <= risk_of_many)


def shortest_duration(risks: Risks, failures: int, units: int, replace: bool) -> float | None:
    """The shortest duration for a number of units, or None. `failures` is a lower bound on c."""
    if replace:
        return _DURATION_MARGIN * risks.critical_total_time(failures) / units

    def duration_for(c: int, least: float) -> float | None:
        """P(N < c) is a beta tail in the chance of failing, whose odds are exp(T/theta) - 1."""
        if c > units:
            return None
        odds_of_failing = beta_odds_quantile(c, units - c + 1, risks.short_risk, False)
        return float(_DURATION_MARGIN * risks.short_mean * np.log1p(odds_of_failing))

    def keeps_long_risk(duration: float, c: int) -> bool:
        return bool(binomial_tails(c, units, duration / risks.long_mean)[1] <= risks.long_risk)

    return alternate(failures, duration_for, keeps_long_risk)


def alternate(
    c: int | None,
    extent_for: Callable[[int, Extent], Extent | None],
    keeps_long_risk: Callable[[Extent, int], bool],
) -> Extent | None:
    """Meet the two conditions in turn. `extent_for(c, least)` solves the first."""
    extent: Extent | None = 0
    while c and extent is not None:
        extent = extent_for(c, extent)
        if extent is None or keeps_long_risk(extent, c):
            return extent
        c = first_true(partial(keeps_long_risk, extent), c + 1, np.inf)
    return None
