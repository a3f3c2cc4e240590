"""Quantiles of a statistic, at many levels or under many mean lives at once."""

import numpy as np
from scipy import special

from analytic.arrays import Array, Values
from analytic.inference.rules.regions import Estimate, Timed
from analytic.laws.base import Law
from analytic.numerics.roots import find_root, first_true_each, probit_gap

# A level that was read off the distribution function must lead back to its own atom.
TIE = 1e-14


def rough_quantile(
    statistic: Timed, theta: Array, failures: Array, tail: Values, below: bool
) -> tuple[Array, Array]:
    """A normal quantile, and about how far off it is: in logarithms, for the estimate."""
    score = special.ndtri(tail) * (1 if below else -1)
    if isinstance(statistic, Estimate):
        spread = 1 / np.sqrt(np.maximum(failures, 1))
        return theta * np.exp(np.minimum(score * spread, 2)), spread / 4
    centre, spread = np.array(list(map(statistic.typical, theta, failures))).T
    return centre + score * spread, spread / 4


def quantile(
    law: Law,
    statistic: Timed,
    theta: Array,
    tail: Array,
    below: bool,
    conditional: bool,
    start: tuple[Array, Array],
) -> Array:
    """The least value with at least `tail` up to it if `below`, else with at most `tail` above it.

    Arrays are 1-d. `start` is like the result of `rough_quantile`.
    """
    found = _on_atoms(law, statistic, theta, tail if below else 1 - tail, conditional)
    left, in_logs = np.isnan(found), isinstance(statistic, Estimate)
    theta, tail, guess, reach = (part[left] for part in (theta, tail, *start))

    def value(x: Array, guess: Array, reach: Array) -> Array:
        return guess * np.exp(np.clip(x, -600, 200)) if in_logs else guess + reach * x

    def gap(x: Array, guess: Array, reach: Array, theta: Array, tail: Array) -> Array:
        region = statistic.beyond(value(x, guess, reach), below)
        return probit_gap(region.probability(law, theta, conditional), tail) * (1 if below else -1)

    root = find_root(gap, reach if in_logs else np.ones(len(reach)), (guess, reach, theta, tail))
    found[left] = value(root, guess, reach)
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
