"""Quantiles of a statistic, at many levels or under many mean lives at once."""

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.inference.rules.regions import Estimate, Timed
from analytic.laws.base import Law
from analytic.numerics.roots import probit_gap, rising_root
from analytic.numerics.search import first_true_each

# A level that was read off the distribution function must lead back to its own atom.
TIE = 1e-14


def quantile(
    law: Law,
    statistic: Timed,
    theta: Array,
    failures: Array,
    tail: Array,
    below: bool,
    conditional: bool,
) -> Array:
    """The least value with at least `tail` up to it if `below`, else with at most `tail` above it.

    Arrays are 1-d. `failures` is about how many there are, and only guides the search.
    """
    found = _on_atoms(law, statistic, theta, tail if below else 1 - tail, conditional)
    left = np.isnan(found)
    theta, failures, tail = theta[left], failures[left], tail[left]
    score = special.ndtri(tail) * (1 if below else -1)
    if isinstance(statistic, Estimate):
        spread = 1 / np.sqrt(np.maximum(failures, 1))
        centre, reach = theta * np.exp(np.clip(score * spread, -200, 2)), spread / 4
    else:
        typical = [statistic.typical(*one) for one in zip(theta, failures, strict=True)]
        centre, spread = np.reshape(typical, (-1, 2)).T
        centre, reach = centre + score * spread, np.full(len(theta), 0.25)

    def value(x: Array, centre: Array, spread: Array) -> Array:
        return centre * np.exp(x) if isinstance(statistic, Estimate) else centre + spread * x

    def gap(x: Array, centre: Array, spread: Array, theta: Array, tail: Array) -> Array:
        region = statistic.beyond(value(x, centre, spread), below)
        return probit_gap(region.probability(law, theta, conditional), tail) * (1 if below else -1)

    found[left] = value(rising_root(gap, reach, (centre, spread, theta, tail)), centre, spread)
    return found


def _on_atoms(law: Law, statistic: Timed, theta: Array, level: Array, conditional: bool) -> Array:
    """The quantiles that are atoms, and NaN for the rest. More failures make a smaller atom."""
    least, most = law.atoms or (0, -1)
    least, most = max(least, int(conditional)), int(min(most, 2**53))
    if least > most:
        return np.full(len(theta), np.nan)

    def up_to(n: Array) -> Array:
        region = statistic.through(n, law.time_range(n)[0], True)
        return region.probability(law, theta, conditional)

    ends = (np.full(len(theta), end) for end in (least, most))
    n = first_true_each(lambda n: up_to(n) < level * (1 - TIE), *ends) - 1
    reached, n = n >= least, np.maximum(n, least)
    atom = law.atom(n, theta) / (law.count_between(1, np.inf, theta) if conditional else 1)
    inside = reached & ((up_to(n) - atom < level) | (law.spread is None))
    return np.where(inside, statistic.of(n, law.time_range(n)[0]), np.nan)
