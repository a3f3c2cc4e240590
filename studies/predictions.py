"""Do prediction limits for future failures keep their confidence under each design, and when can
the chi-square test of equal means be trusted?

The mean life is 1, and each design is set to see about `failures`. A second simulated sample gives
the future count, in twice as much total time as the first is expected to have. The test of equal
means is applied to several groups with the same design.
"""

from typing import Any

import numpy as np
from scipy import special, stats

import explife as el

import common

UNITS = 20
TAIL = 0.05  # on each side of a 90% interval
ALPHA = 0.05
GROUPS = (2, 5, 20)
PREDICTED_AT = [2, 7]
MAPPED = ["type I replaced", "type II"]
OTHERS = ["type I", "hybrid first", "hybrid last", "progressive", "staggered", "two-stage"]
grid = {"design": MAPPED + OTHERS, "failures": [2, 5, 7, 10]}


def design_for(name: str, failures: int) -> el.Design:
    duration = -np.log1p(-failures / UNITS)
    if name == "progressive":
        return el.Progressive([UNITS // failures - 1] * failures, 2 * duration)
    if name == "two-stage":  # ends half way if no unit has failed by then

        def stop(now: Any) -> bool:
            return now.reached(duration) or (now.reached(duration / 2) and now.failures == 0)

        return el.Scheme(UNITS, times=[duration / 2, duration], stop=stop)
    if name == "staggered":
        return el.Staggered([0.5 * duration, 1.5 * duration] * (UNITS // 2))
    return common.design_for(name, UNITS, failures)


def error_rates(design: el.Design, exposure: float) -> dict[str, float]:
    """The exact probabilities that the future count M falls below and above its limits.

    This does not use `predict_failures`. With p = Y / (Y + exposure) and I the incomplete beta
    function, M is below the lower limit if I(p; N, M + 1) < TAIL, and above the upper limit if
    I(1 - p; M, size) <= TAIL. For each pair (N, M), that is a tail of Y.
    """
    law = el.law_of(design)
    fewest, most = law.likely_counts(1.0, 30)
    n, m = np.meshgrid(np.arange(fewest, most + 1), np.arange(3 * exposure + 15))
    weights = stats.poisson.pmf(m, exposure)
    size = n if law.gamma_shape else n + 1
    p = stats.beta.ppf(TAIL, np.maximum(n, 1), m + 1)
    below = (n > 0) * law.count_tail(n, exposure * p / (1 - p), 1.0, True)
    q = stats.beta.ppf(TAIL, np.maximum(m, 1), size)
    above = (m > 0) * law.count_tail(n, exposure * (1 - q) / q, 1.0, False)
    return {"below": np.sum(weights * below), "above": np.sum(weights * above)}


def prediction_check(design: el.Design, exposure: float) -> el.Check:
    def measure(past: el.Outcome, future: el.Outcome) -> dict[str, Any]:
        low, high = el.predict_failures(past, design, exposure=exposure, confidence=1 - 2 * TAIL)
        below, above = future.failures < low, future.failures > high
        return {"below": below, "above": above, "coverage": ~below & ~above}

    exact = error_rates(design, exposure)
    exact["coverage"] = 1 - exact["below"] - exact["above"]
    future = el.TypeI(1, exposure, replace=True)
    return el.Check((design, future), (1.0, 1.0), measure, exact)


def rule_of_thumb_warns(samples: tuple[el.Outcome, ...]) -> Any:
    """A simple rule to compare with `reliable`, which rests on the test's true size.

    It asks for 7 failures in each of k groups, seen or expected, and 1.5 sqrt(k) on average.
    """
    n, y = (
        np.array([one.failures for one in samples]),
        np.array([one.total_time for one in samples]),
    )
    expected = y * (n.sum(axis=0) / y.sum(axis=0))
    return (np.maximum(n, expected).min(axis=0) < 7) | (n.mean(axis=0) < 1.5 * np.sqrt(len(n)))


def equal_means_check(design: el.Design, groups: int) -> el.Check:
    def measure(*samples: el.Outcome) -> dict[str, Any]:
        test = el.equal_means_test(samples)
        return {
            "size": test.pvalue <= ALPHA,
            "statistic": test.statistic,
            "warns": rule_of_thumb_warns(samples),
            "not reliable": ~test.reliable,
        }

    exact = {}
    if r := el.law_of(design).gamma_shape:
        # The groups' shares x of the total time are Dirichlet, and G = -2r sum(ln(groups * x)).
        mean_log_share = special.digamma(r) - special.digamma(groups * r)
        exact["statistic"] = -2 * r * groups * (np.log(groups) + mean_log_share)
        if groups == 2:  # then G = -2r ln(4x (1 - x)), where x is beta(r, r)
            x = (1 - np.sqrt(-np.expm1(-stats.chi2.isf(ALPHA, 1) / (2 * r)))) / 2
            exact["size"] = 2 * stats.beta.cdf(x, r, r)
    return el.Check((design,) * groups, (1.0,) * groups, measure, exact, labels={"groups": groups})


def cell(design: str, failures: int) -> common.Checks:
    test, checks = design_for(design, failures), {}
    if failures in PREDICTED_AT:
        checks["prediction"] = prediction_check(test, 2.0 * failures)
    if design in MAPPED:
        checks |= {f"{groups} groups": equal_means_check(test, groups) for groups in GROUPS}
    return checks


def answer(result: Any) -> str:
    errors = result["exact"].sel(check=["prediction: below", "prediction: above"])
    size = result["estimate"].sel(check=[f"{groups} groups: size" for groups in GROUPS])
    return (
        f"A prediction limit with a nominal error rate of {TAIL:.0%} has at most "
        f"{errors.sel(design=MAPPED).max():.1%} where it is exact, and at most "
        f"{errors.sel(design=OTHERS).max():.1%} under the other designs. The {ALPHA:.0%} test "
        f"of equal means has a true size of up to {size.max():.1%} with 2 failures in each group, "
        f"{size.sel(failures=5).max():.1%} with 5, and "
        f"{size.sel(failures=7).max():.1%} with 7."
    )


tables = [
    {
        "title": "How often the future count is below, above and within its 90% limits",
        "rows": ["design", "failures"],
        "columns": "key",
        "select": {"key": ["below", "above", "coverage"], "failures": PREDICTED_AT},
    },
    {
        "title": "The true size of the 5% test of equal means",
        "rows": ["design", "failures"],
        "columns": "groups",
        "select": {"key": "size", "design": MAPPED},
    },
]
figures = [
    {
        "title": f"The true size of the 5% test of equal means, {design}",
        "x": "failures",
        "ylabel": "size",
        "select": {"key": "size", "design": design},
    }
    for design in MAPPED
]
