"""Smallest plans for tests that count failures, whose power is saw-toothed in the size.

Each alternative is the same problem: at least c failures must be likely under the shorter mean
life, and unlikely under the longer. The size that the first needs grows with c, and so does the c
that the second needs. Alternating the two climbs to the smallest solution and cannot pass it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from analytic import validate
from analytic.numerics.quantiles import beta_odds_quantile, gamma_quantile
from analytic.numerics.roots import first_true
from analytic.numerics.special import binomial_tails, gamma_tail, poisson_tails

# Sizes found in closed form are moved this far, so that rounding cannot break a risk.
_NUDGE = 1 + 1e-11


@dataclass(frozen=True)
class Risks:
    """Two mean lives, and how often each may be mistaken for the other."""

    short: float
    long: float
    short_risk: float
    long_risk: float

    def fewest_failures(self) -> int | None:
        """The failures of the smallest type-II plan (Epstein); no test needs fewer."""

        def enough(r: int) -> bool:
            edge = self.short * gamma_quantile(r, self.short_risk, False)
            return bool(gamma_tail(r, edge / self.long, True) <= self.long_risk)

        return first_true(enough, 1, validate.MAX_UNITS)


def fewest_units(risks: Risks, failures: int, duration: float, replace: bool) -> int | None:
    short, long = duration / risks.short, duration / risks.long
    miss, alarm = risks.short_risk, risks.long_risk
    if not replace and long > np.log(2):
        # Most units fail, so count the survivors: the climb then takes far longer strides.
        short, long = (-np.log1p(-np.exp(-min(hazard, 600))) for hazard in (long, short))
        miss, alarm, failures = alarm, miss, 1

    def split(c: int, units: int, hazard: float) -> Any:
        return poisson_tails(c, units * hazard) if replace else binomial_tails(c, units, hazard)

    def size_for(c: int, least: float) -> int | None:
        def enough(units: int) -> bool:
            return bool(split(c, units, short)[0] <= miss)

        return first_true(enough, max(int(least), 1), validate.MAX_UNITS)

    units = _climb(failures, size_for, lambda units, c: split(c, units, long)[1] <= alarm)
    return None if units is None else int(units)


def shortest_duration(risks: Risks, failures: int, units: int, replace: bool) -> float | None:
    if replace:
        return float(
            _NUDGE * risks.short * gamma_quantile(failures, risks.short_risk, False) / units
        )

    def size_for(c: int, least: float) -> float | None:
        if c > units:
            return None
        odds_of_failing = beta_odds_quantile(c, units - c + 1, risks.short_risk, False)
        return float(_NUDGE * risks.short * np.log1p(odds_of_failing))

    def unlikely(duration: float, c: int) -> bool:
        return bool(binomial_tails(c, units, duration / risks.long)[1] <= risks.long_risk)

    return _climb(failures, size_for, unlikely)


def _climb(
    c: int, size_for: Callable[[int, float], float | None], unlikely: Callable[[Any, int], bool]
) -> float | None:
    size = size_for(c, 0)
    while size is not None and not unlikely(size, c):
        needed = first_true(partial(unlikely, size), c + 1, np.inf)
        if needed is None:
            return None
        c, size = needed, size_for(needed, size)
    return size
