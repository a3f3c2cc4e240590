"""Do sequential tests have their exact risks and length, and how much time do they save for the
same risks?

The plans are for 5% risks at means of 5 and 2. Time is total time on test, with replacement.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import explife as el

import common

FIXED: dict[str, Any] = {"fixed time": "type-i", "fixed failures": "type-ii", "hybrid": "hybrid"}
SAME_RISKS = ["sequential", *FIXED]
grid = {"test": [*SAME_RISKS, "Wald", "uneven table"], "theta": [1, 2, 2.5, 3, 3.5, 4, 5, 7, 10]}


@cache
def _test(name: str) -> Any:
    if name in FIXED:
        return el.plan(5, 2, censoring=FIXED[name], units=1, replace=True)
    if name == "uneven table":
        return el.sequential_test(accept=[6, 6, 11, 19, 19, 20], reject=[0, 0.5, 0, 7, 6, 19.5])
    return el.sequential_plan(5, 2, method="wald" if name == "Wald" else "exact")


def cell(test: str, theta: float) -> common.Checks:
    rule = _test(test)
    if isinstance(rule, el.SequentialTest):
        design, time = rule, rule.expected_total_time(theta)
    else:
        design, time = rule.design, el.expected_duration(rule.design, theta)
    # The exact sequential plan spends both risks in full.
    promised: dict[float, float] = {5: 0.05, 2: 0.95} if test == "sequential" else {}
    checks = {
        "power": el.Check(design, theta, rule.rejects, promised.get(theta, rule.power(theta))),
        "total time": el.Check(design, theta, lambda runs: runs.total_time, time),
        "failures": el.Check(
            design, theta, lambda runs: runs.failures, el.expected_failures(design, theta)
        ),
    }
    if design is rule:
        checks |= _interval_checks(rule, theta)
        checks["power on literal runs"] = el.Check(
            design, theta, rule.rejects, rule.power(theta), times=True
        )
    if test == "sequential":
        # So do others, unless their means are so far apart that one failure decides.
        other = el.sequential_plan(theta, theta / (2.5 + theta / 3), alpha=0.1, beta=0.2)
        checks["size of a plan for this mean"] = el.Check(other, theta, other.rejects, 0.1)
    return common.quantities(checks)


def _interval_checks(test: el.SequentialTest, theta: float) -> common.Checks:
    observed = common.example_outcome(test, theta)
    low, high = el.interval(observed, test, confidence=0.9).mean

    def rank(runs: el.Outcome) -> Any:
        """Rejections by total time, and then acceptances from the most failures to the fewest."""
        return np.where(test.rejects(runs), -1 / runs.total_time, 1 / (runs.failures + 1))

    checks = {
        "coverage of the approximate interval": el.Check(test, theta, common.covers(None, theta)),
        "coverage": el.Check(test, theta, common.covers(test, theta), el.coverage(test, theta)),
        "lower limit": el.Check(test, low, lambda runs: rank(runs) >= rank(observed), 0.05),
    }
    if high < np.inf:
        checks["upper limit"] = el.Check(
            test, high, lambda runs: rank(runs) <= rank(observed), 0.05
        )
    return checks


def table(result: Any) -> Any:
    def at(name: str, check: str, theta: float) -> float:
        return float(result["exact"].sel(test=name, check=check, theta=theta))

    return pd.DataFrame(
        {
            "test": name,
            "true alpha": round(at(name, "power", 5), 4),
            "true beta": round(1 - at(name, "power", 2), 4),
            **{
                f"{cost} at mean {theta}": round(at(name, cost, theta), 2)
                for cost in ("total time", "failures")
                for theta in (5, 2)
            },
        }
        for name in [*SAME_RISKS, "Wald"]
    )


def answer(result: Any) -> str:
    rows = table(result).set_index("test")
    time, wald = rows["total time at mean 5"], rows.loc["Wald"]
    covered = result["estimate"].sel(
        test="sequential", check="coverage of the approximate interval"
    )
    return (
        f"On a good product the sequential plan takes {time['sequential']:.1f} on average, "
        f"{time['sequential'] / time['fixed time']:.0%} of the fixed-time plan's "
        f"{time['fixed time']:.1f}. Wald's boundaries have true risks of {wald['true alpha']:.1%} "
        f"and {wald['true beta']:.1%}. After the sequential plan, the approximate 95% chi-square "
        f"interval covers {float(covered.min()):.1%} to {float(covered.max()):.1%}, and the exact "
        f"one at least {float(result['exact'].sel(check='coverage').min()):.1%}."
    )


figures = [
    {
        "title": "Expected total time on test for the same risks",
        "x": "theta",
        "select": {"test": SAME_RISKS, "check": "total time"},
    },
    {
        "title": "Probability of rejecting",
        "x": "theta",
        "select": {"test": ["sequential", "Wald", "fixed time"], "check": "power"},
    },
]
