"""Do the plans keep their risks, durations and interval limits when the tests are run?

All are for alpha = 0.05 and beta = 0.1. Where a plan can spend a risk in full, the check is
against the risk that was asked for.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import explife as el

import common

ALPHA, BETA = 0.05, 0.1


def _one_mean(theta1: float, **options: Any) -> common.Checks:
    test = el.plan(5, theta1, alpha=ALPHA, beta=BETA, **options)
    # Solving for a duration leaves nothing of the risk of passing the shorter life.
    tight = options["censoring"] == "type-i" and "units" in options and theta1 < 5
    return {
        "size": common.power_check(test, 5),
        "power": el.Check(
            test.design, theta1, test.rejects, 1 - BETA if tight else test.power(theta1)
        ),
        **common.cost_checks(test.design, 5),
    }


def _two_means(ratio: float, **options: Any) -> common.Checks:
    test = el.ratio_plan(ratio, alpha=ALPHA, beta=BETA, **options)
    designs = test.design1, test.design2
    return {
        "size": el.Check(designs, (1, 1), test.rejects, ALPHA),
        "power": el.Check(designs, (ratio, 1), test.rejects, test.power(ratio, 1)),
    }


def _width(to_mean: Callable[[float], float], width: float | None, **options: Any) -> common.Checks:
    planned = el.width_plan(width, 2, censored=0.2, **options)
    low, high = sorted(map(to_mean, (planned.low, planned.high)))
    observed = el.Outcome(planned.failures, 2 * planned.failures)
    return common.limit_checks(planned.design, observed, low, high, (1 - planned.confidence) / 2)


def _demonstration(failures: int) -> common.Checks:
    design = el.TypeI(
        4, el.demonstration_time(5, confidence=0.9, failures=failures) / 4, replace=True
    )
    return {"lower limit": el.Check(design, 5, lambda runs: runs.failures <= failures, 0.1)}


def _large_count(units: int) -> common.Checks:
    test = el.plan(1000, 901.1, censoring="type-i", units=units, statistic="count")
    return {"detection": el.Check(test.design, 901.1, test.rejects, 0.95)}


def _as_printed(theta0: float, theta1: float) -> common.Checks:
    """The rule is read back from the plan's sentence. So few units fail that digits matter."""
    test = el.plan(theta0, theta1, alpha=ALPHA, beta=BETA, censoring="type-i", duration=1)
    critical = float(test.summary.partition("at most ")[2].partition(";")[0])
    return {
        name: el.Check(test.design, theta, lambda runs: runs.mle <= critical, test.power(theta))
        for name, theta in (("size", theta0), ("power", theta1))
    }


def _solved_mean(solve_alpha: bool) -> common.Checks:
    test = el.mean_test(el.TypeI(20, 3), 5)
    theta1 = 3 if solve_alpha else test.detectable_mean(beta=BETA)
    if solve_alpha:
        test = el.mean_test(test.design, 5, alpha=test.required_alpha(theta1, beta=BETA))
    return {"detection": el.Check(test.design, theta1, test.rejects, 1 - BETA)}


def _solved_ratio(solve_alpha: bool) -> common.Checks:
    designs = el.TypeII(20, 15), el.TypeII(12, 12)
    test = el.ratio_test(*designs)
    ratio = 3 if solve_alpha else test.detectable_ratio(beta=BETA)[1]
    if solve_alpha:
        test = el.ratio_test(*designs, alpha=test.required_alpha(ratio, beta=BETA))
    return {"detection": el.Check(designs, (ratio, 1), test.rejects, 1 - BETA)}


_REQUESTS: list[dict[str, Any]] = [
    {"censoring": censoring, **given, "replace": replace, "statistic": statistic}
    for censoring, statistics in (
        ("type-i", ("mle", "locally-optimal", "count")),
        ("type-ii", ("mle",)),
        ("hybrid", ("mle", "count")),
    )
    for statistic in statistics
    for given in ({"duration": 2}, {"units": 25})
    for replace in (False, True)
] + [{"censoring": "hybrid", "stop": "last", "units": 25, "duration": 1}]
CASES: dict[str, Callable[[], common.Checks]] = {
    **{
        f"5 against {theta1}, " + ", ".join(f"{k}={v}" for k, v in request.items()): partial(
            _one_mean, theta1, **request
        )
        for theta1 in (1.8, 14)
        for request in _REQUESTS
    },
    "ratio 2": partial(_two_means, 2),
    "ratio 0.4, less, allocation 2": partial(_two_means, 0.4, alternative="less", allocation=2),
    "width of the mean": partial(_width, float, 1.5),
    "width of the rate": partial(_width, lambda rate: 1 / rate, 0.4, quantity="rate"),
    "width of a reliability": partial(
        _width, lambda share: -1 / math.log(share), 0.2, quantity="reliability", at=1
    ),
    "width of a percentile": partial(
        _width, lambda time: -time / math.log(0.8), 0.3, quantity="percentile", at=0.2
    ),
    "width from failures": partial(_width, float, None, failures=12),
    "confidence from width": partial(_width, float, 2, failures=12, confidence=None),
    **{f"demonstration, {n} failures": partial(_demonstration, n) for n in (0, 3)},
    "detectable mean": partial(_solved_mean, False),
    "alpha for one mean": partial(_solved_mean, True),
    "detectable ratio": partial(_solved_ratio, False),
    "alpha for a ratio": partial(_solved_ratio, True),
    **{
        f"5 against {theta1}, {censoring}, likelihood ratio, {name}={value}": partial(
            _one_mean, theta1, censoring=censoring, statistic="likelihood-ratio", **{name: value}
        )
        for theta1, censoring in ((1.8, "type-i"), (14, "hybrid"))
        for name, value in (("duration", 2), ("units", 25))
    },
    **{
        f"5 against {theta1}, type-i, likelihood ratio, replaced": partial(
            _one_mean,
            theta1,
            censoring="type-i",
            statistic="likelihood-ratio",
            duration=2,
            replace=True,
        )
        for theta1 in (1, 1.8, 14)
    },
    **{f"demonstration, {n} failures": partial(_demonstration, n) for n in (1, 8)},
    **{f"as printed, 1e6 against {t:g}": partial(_as_printed, 1e6, t) for t in (2e5, 3e5, 4e5)},
    # scipy's own beta quantile is far off where this plan needs it.
    **{
        f"count plan for {units:,} units": partial(_large_count, units)
        for units in (10_099, 10_100, 10_101)
    },
}
grid = {"case": list(CASES)}


def cell(case: str) -> common.Checks:
    return common.quantities(CASES[case]())


def answer(result: Any) -> str:
    size, power = (result["exact"].sel(check=name) for name in ("size", "power"))
    return (
        f"Over {int(size.count())} planned tests the largest true alpha is {float(size.max()):.4f} "
        f"and the largest true beta is {1 - float(power.min()):.4f}, where {ALPHA} and {BETA} "
        "were asked for."
    )


def table(result: Any) -> Any:
    shown = result[["exact", "estimate"]].sel(check=["size", "power", "duration"]).to_dataframe()
    rows = shown.dropna().round(4).rename(columns={"estimate": "simulated"}).unstack()
    rows.columns = [f"{check}, {source}" for source, check in rows.columns]
    return rows[sorted(rows.columns, reverse=True)].astype(object).fillna("").reset_index()


figures = [{"plot": "deviations", "title": "Standardised deviations against the normal"}]
