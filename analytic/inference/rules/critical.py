"""Exact critical regions: in one tail of a statistic, the largest region within a level.

No test is randomised, so where the law has an atom the size falls short of the level. The boundary
is searched among the atoms and along the continuous part of the law, and the larger region is kept.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from analytic.inference.rules.regions import Count, Region, Statistic
from analytic.inference.rules.support import HUGE, statistic_range
from analytic.laws.base import Law
from analytic.numerics.roots import conservative_root, first_true, probit_gap

# Beyond this many failures, floats can hardly tell neighbouring counts apart.
_MAX_EXPECTED_FAILURES = 1e15


@lru_cache(maxsize=1024)
def critical_region(
    law: Law, statistic: Statistic, theta: float, level: float, lower_tail: bool, conditional: bool
) -> Region | None:
    """The largest region with a probability of at most `level` when the mean life is `theta`.

    It is None if even the most extreme outcome is more likely than that.
    """
    failures = checked_expected_failures(law, theta)
    z = float(special.ndtri(level)) * (1 if lower_tail else -1)

    def size(region: Region) -> float:
        return float(region.probability(law, theta, conditional))

    def excess(value: float) -> float:
        return probit_gap(size(statistic.beyond(value, lower_tail)), level)

    def through_atom(n: int) -> Region:
        return statistic.through(n, float(law.time_range(n)[0]), lower_tail)

    def best_atom(fewest: int, most: float) -> Region | None:
        """As the atom's count rises, a lower tail shrinks and an upper tail grows."""
        fewest, guess = max(fewest, int(conditional)), failures - z * np.sqrt(failures)
        n = first_true(
            lambda n: (size(through_atom(n)) <= level) == lower_tail, fewest, most, guess
        )
        if not lower_tail:
            n = int(most) if n is None else n - 1
        return None if n is None or n < fewest else through_atom(n)

    if isinstance(statistic, Count):
        return best_atom(*law.counts)
    regions = [law.atoms and best_atom(*law.atoms)]
    if law.spread is not None:
        centre, deviation = statistic.typical(theta, failures)
        low, high = statistic_range(law, statistic.of, *law.spread)
        if high == np.inf and law.atoms and not lower_tail and excess(HUGE) > 0:
            return None  # the atom at an infinite MLE is too likely, so the search would not end
        ends = (low, high) if lower_tail else (high, low)
        value = conservative_root(excess, centre + z * deviation, deviation / 4, *ends)
        regions.append(None if value is None else statistic.beyond(value, lower_tail))
    largest = max if lower_tail else min
    return largest(filter(None, regions), key=lambda region: region.value, default=None)


def checked_expected_failures(law: Law, theta: float) -> float:
    """E N at the mean life `theta`. It is an error if that is too many to compute with."""
    failures = float(law.expected_failures(np.asarray(theta)))
    if failures > _MAX_EXPECTED_FAILURES:
        raise ValueError(f"the design expects {failures:.3g} failures, and the limit is 1e15")
    return failures
