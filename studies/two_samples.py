"""Does the F test of two mean lives have its exact size, power and coverage, and how far off is
it when the tests end at a time instead?"""

from typing import Any

import explife as el

import common

grid = {"failures": [1, 3, 10, 30, 80], "allocation": [1, 3], "ratio": [0.5, 1, 1.3, 2]}


def cell(failures: int, allocation: int, ratio: float) -> common.Checks:
    second = allocation * failures
    designs, lives = (el.TypeII(2 * failures, failures), el.TypeII(second, second)), (ratio, 1)
    checks = {}
    for alternative in common.ALTERNATIVES:
        test = el.ratio_test(*designs, alternative=alternative)
        checks[f"power, {alternative}"] = el.Check(designs, lives, test.rejects, test.power(*lives))
        checks[f"coverage, {alternative}"] = el.Check(designs, lives, _covers(test, ratio), 0.95)
    true_null = el.ratio_test(*designs, ratio0=ratio)
    checks["size"] = el.Check(designs, lives, true_null.rejects, 0.05)
    seen = el.Outcome(failures, 1.2 * failures), el.Outcome(second, second)
    pvalue = el.ratio_test(*designs, alternative="greater", ratio0=ratio).pvalue(*seen)
    checks["p-value"] = el.Check(designs, lives, lambda a, b: a.mle >= 1.2 * b.mle, pvalue)
    if ratio == 1:
        timed = tuple(common.design_for("type I", 2 * r, r) for r in (failures, second))
        checks["size under type I"] = el.Check(
            timed, lives, common.quietly(el.ratio_test, *timed).rejects
        )
    return checks


def _covers(test: el.RatioTest, ratio: float) -> Any:
    def measure(a: el.Outcome, b: el.Outcome) -> Any:
        low, high = test.interval(a, b)
        return (low <= ratio) & (ratio <= high)

    return measure


def answer(result: Any) -> str:
    size, timed = (result["estimate"].sel(check=name) for name in ("size", "size under type I"))
    return (
        f"Under type II the simulated size at alpha = 0.05 is {float(size.min()):.4f} to "
        f"{float(size.max()):.4f}. Under type I with half the units failing, where the F law is "
        f"an approximation, it is {float(timed.min()):.3f} to {float(timed.max()):.3f}."
    )


figures = [
    {
        "title": "Two-sided power with equal groups",
        "x": "failures",
        "select": {"allocation": 1, "check": "power, two-sided"},
    },
    {
        "title": "Size at alpha = 0.05: exact under type II, approximate under type I",
        "x": "failures",
        "ylabel": "size",
        "select": {"ratio": 1, "check": ["size", "size under type I"]},
    },
]
