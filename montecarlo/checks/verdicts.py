"""Judging simulated estimates against exact values."""

import numpy as np
from scipy import special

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
    excluded = np.where(unlucky < n, special.betainccinv(unlucky + 1, n - unlucky, level / 2), 1)
    return (
        estimate,
        np.sqrt(estimate * (1 - estimate) / n),
        np.minimum(2 * np.minimum(high, low), 1),
        np.where(middle > 0, score, rough),
        excluded - rare,
    )


def _mean(checks: dict[str, Array], level: float) -> tuple[Array, ...]:
    """A z test, with the variance that the values would have if their mean were `exact`.

    A mean that rests on rare events has too small a sample variance when few were seen. Moving
    the mean by d adds about d times the size of one such event, which the fourth moment gives.
    """
    n, exact = checks["used"], checks["exact"]
    first, second, fourth = (checks[name] / n for name in ("sum1", "sum2", "sum4"))
    estimate = checks["centre"] + first
    variance = np.maximum(second - first**2, 0)
    # If nothing varied, an unseen event could be as large as the value, or one more in a count.
    unseen = np.maximum(np.abs(estimate), estimate == np.round(estimate))
    varied = variance > (_ROUNDING * estimate) ** 2
    jump = np.where(varied, np.sqrt(fourth / second), unseen)

    gap = estimate - exact
    gap = np.where(np.abs(gap) <= _ROUNDING * np.abs(exact), 0, gap)
    score = np.where(gap == 0, 0, gap / np.sqrt((variance + np.abs(gap) * jump) / n))
    z, mcse = -special.ndtri(level / 2), np.sqrt(variance / np.maximum(n - 1, 1))
    half = z * z * jump / (2 * n)
    flagged = half + np.sqrt(half * half + z * z * variance / n)
    detectable = flagged + special.ndtri(CATCH) * mcse
    return estimate, mcse, 2 * special.ndtr(-np.abs(score)), score, detectable
