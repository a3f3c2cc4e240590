"""Judging simulated estimates against exact values."""

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from analytic.arrays import Array

# The chance that a correct study shows any disagreement, shared equally among its checks.
FALSE_ALARM = 1e-4
# `detectable` is the error that would be caught this often.
CATCH = 0.9
# Differences this small, relative to a mean, are rounding.
_ROUNDING = 1e-9


def judge(stored: dict[str, Array]) -> dict[str, Array]:
    """The derived variables, from the stored ones."""
    reps, exact = stored["reps"], stored["exact"]
    compared = (reps > 0) & ~np.isnan(exact)
    level = FALSE_ALARM / max(int(compared.sum()), 1)
    names = ("estimate", "mcse", "pvalue", "deviation", "detectable")
    found = {name: np.full(reps.shape, np.nan) for name in names}
    for kind, method in (("probability", _probability), ("mean", _mean)):
        at = stored["kind"] == kind
        columns = {name: values[at] for name, values in stored.items()}
        with np.errstate(divide="ignore", invalid="ignore"):
            for name, values in zip(names, method(columns, level), strict=True):
                found[name][at] = values
    for name in names[2:]:
        found[name][~compared] = np.nan
    agrees = compared & (found["pvalue"] > level)
    return found | {"agrees": agrees, "disagrees": compared & ~agrees}


def _probability(checks: dict[str, Array], level: float) -> tuple[Array, ...]:
    """An exact binomial test."""
    n, hits, exact = checks["used"], checks["sum1"], checks["exact"]
    estimate = hits / n

    def at_least(k: Array) -> Array:
        return np.where(k <= 0, 1, np.where(k > n, 0, special.betainc(k, n - k + 1, exact)))

    def at_most(k: Array) -> Array:
        return np.where(k < 0, 0, np.where(k >= n, 1, special.betaincc(k + 1, n - k, exact)))

    high, low = at_least(hits), at_most(hits)
    # The score of the mid-p value is close to normal even for rare events.
    middle = np.minimum(high + at_least(hits + 1), low + at_most(hits - 1)) / 2
    score = np.where(high < low, -1, 1) * special.ndtri(middle)
    rough = (estimate - exact) / np.sqrt(exact * (1 - exact) / n)

    # An error away from the nearer end is the harder to see.
    rare = np.minimum(estimate, 1 - estimate)
    unlucky = np.ceil(n * rare + special.ndtri(CATCH) * np.sqrt(n * rare * (1 - rare)))
    excluded = _upper_limit(unlucky, n, level / 2)
    return (
        estimate,
        np.sqrt(estimate * (1 - estimate) / n),
        np.minimum(2 * np.minimum(high, low), 1),
        np.where(middle > 0, score, rough),
        excluded - rare,
    )


def _upper_limit(hits: Array, n: Array, tail: float) -> Array:
    """The probability under which so few `hits` have the chance `tail`."""
    limit, some = np.ones(hits.shape), hits < n
    if some.any():
        k, n, reach = hits[some], n[some], -2 * np.log(tail)
        chernoff = np.minimum((k + reach + np.sqrt(reach * k)) / n, 1)
        limit[some] = elementwise.find_root(
            lambda p, k, n: (
                special.ndtri(special.betainc(n - k, k + 1, 1 - p).clip(1e-300, 0.9))
                - special.ndtri(tail)
            ),
            (k / n, chernoff),
            args=(k, n),
            tolerances={"xrtol": 1e-7},
        ).x
    return limit


def _mean(checks: dict[str, Array], level: float) -> tuple[Array, ...]:
    """A z test that allows for rare events, both those seen and those that were not.

    A mean that rests on rare events has too small a sample variance when few were seen. Moving
    the mean by d adds about d times the size of one such event, which the fourth moment gives.
    """
    n, exact = checks["used"], checks["exact"]
    first, second, fourth = (checks[name] / n for name in ("sum1", "sum2", "sum4"))
    estimate = checks["centre"] + first
    variance = np.maximum(second - first**2, 0)
    varied = variance > (_ROUNDING * estimate) ** 2
    jump = np.where(varied, np.sqrt(fourth / second), 0)
    # An unseen event could be as large as the value, or one more in a count that never varied.
    unseen = np.maximum(np.abs(estimate), ~varied & (estimate == np.round(estimate)))

    gap = np.abs(estimate - exact)
    squared = np.minimum(
        n * gap * gap / (variance + gap * jump),
        _if_unseen(gap, np.maximum(unseen, np.abs(exact)), variance, n),
    )
    score = np.where(gap <= _ROUNDING * np.abs(exact), 0, np.sign(estimate - exact) * squared**0.5)

    z, mcse = -special.ndtri(level / 2), np.sqrt(variance / np.maximum(n - 1, 1))
    half = z * z * jump / (2 * n)
    flagged = half + np.sqrt(half * half + z * z * variance / n)
    # A wrong exact value may be the larger of the two, and so widen what could be unseen.
    unseen = (unseen + flagged) / np.maximum(1 - z * z / n, 0)
    hidden = z * z * unseen / n + variance / (4 * unseen)
    flagged = np.maximum(flagged, np.where(2 * z * unseen > np.sqrt(n * variance), hidden, 0))
    detectable = flagged + special.ndtri(CATCH) * mcse
    return estimate, mcse, 2 * special.ndtr(-np.abs(score)), score, detectable


def _if_unseen(gap: Array, size: Array, variance: Array, n: Array) -> Array:
    """The squared score, if noise explains a part of `gap` and missed events of `size` the rest.

    It is the least sum of the noise's squared score and the number of events missed. Unless the
    noise is small beside `size`, none are missed, and it is the plain z test.
    """
    noise = np.minimum(gap, variance / (2 * size))
    return n * (np.where(noise > 0, noise * noise / variance, 0) + (gap - noise) / size)
