"""Exact critical regions: the largest whose probability is within a level."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from analytic.inference.rules.regions import Count, Region, Statistic, Timed
from analytic.laws.base import Law
from analytic.numerics.roots import conservative_root, first_true, probit_gap


@lru_cache(maxsize=1024)
def critical_region(
    law: Law, statistic: Statistic, theta: float, level: float, short: bool, conditional: bool
) -> Region | None:
    """None if even the most extreme outcome is too likely."""

    def size(region: Region) -> float:
        return float(region.probability(law, theta, conditional))

    failures = float(law.expected_failures(np.asarray(theta)))
    if failures > 1e15:
        raise ValueError(f"the design expects {failures:.3g} failures, and the limit is 1e15")
    z = float(special.ndtri(level)) * (1 if short else -1)

    def last_atom(atoms: tuple[int, float] | None) -> Region | None:
        def at(n: int) -> Region:
            return statistic.through(n, float(law.time_range(n)[0]), short)

        if atoms is None:
            return None
        least, most = max(atoms[0], int(conditional)), atoms[1]
        guess = failures - z * np.sqrt(failures)
        edge = first_true(lambda n: (size(at(n)) <= level) == short, least, most, guess)
        n = edge if short else int(most) if edge is None else edge - 1
        return None if n is None or n < least else at(n)

    if isinstance(statistic, Count):
        return last_atom(law.counts)
    centre, spread = statistic.typical(theta, failures)
    continuous = _continuous(law, statistic, size, level, short, centre + z * spread, spread / 4)
    found = [region for region in (last_atom(law.atoms), continuous) if region is not None]
    return (max if short else min)(found, key=lambda region: region.value, default=None)


def _continuous(
    law: Law,
    statistic: Timed,
    size: Callable[[Region], float],
    level: float,
    short: bool,
    guess: float,
    step: float,
) -> Region | None:
    if law.spread is None:
        return None
    fewest, most = law.spread
    low = float(statistic.of(most, law.time_range(most)[0]))
    high = float(statistic.of(fewest, law.time_range(fewest)[1]))

    def danger(value: float) -> float:
        return probit_gap(size(statistic.beyond(value, short)), level)

    value = conservative_root(danger, guess, step, *((low, high) if short else (high, low)))
    return None if value is None else statistic.beyond(value, short)
