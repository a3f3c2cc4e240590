"""Which censoring scheme learns the most from the same expected time on the clock, and do exact
tests and intervals keep their risks under each?

Twenty units go on test, and the mean life is 1. Each function below states one scheme by its rules,
and is meant to be copied. Its time `t` is chosen so that the test is expected to last one mean
life. The MLE is infinite with no failure, so its bias and mean squared error are those of the
tests that have a failure.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from scipy import optimize, stats

import explife as el

UNITS, THETA = 20, 1.0
REMOVALS = [1, 0, 1] * 4


def generalized_hybrid_i(t: float) -> el.Scheme:
    """End at failure 14 or at time t, whichever comes first, but never before failure 6."""
    return el.Scheme(
        UNITS, times=[t], stop=lambda now: now.failures >= (6 if now.reached(t) else 14)
    )


def generalized_hybrid_ii(t: float) -> el.Scheme:
    """End at failure 12, but never before time t / 2 or after time t."""
    return el.Scheme(
        UNITS, times=[t / 2, t], stop=lambda now: now.reached(t / 2 if now.failures >= 12 else t)
    )


def unified_hybrid(t: float) -> el.Scheme:
    """As generalized hybrid I, but never end before time t / 2."""
    return el.Scheme(
        UNITS,
        times=[t / 2, t],
        stop=lambda now: now.reached(t / 2) and now.failures >= (6 if now.reached(t) else 14),
    )


def type_ii_progressive_hybrid(t: float) -> el.Scheme:
    """Withdraw a unit at each failure before failure 8. End then or at t, whichever comes last."""
    return el.Scheme(
        UNITS,
        times=[t],
        stop=lambda now: now.failures >= 8 and now.reached(t),
        withdraw=lambda now: 0 if now.time or now.failures >= 8 else 1,
    )


def adaptive_progressive(t: float) -> el.Scheme:
    """End at failure 12. Withdraw units as planned until time t, and none after it."""
    return el.Scheme(
        UNITS,
        times=[t],
        stop=lambda now: now.failures == len(REMOVALS),
        withdraw=lambda now: 0 if now.reached(t) else REMOVALS[now.failures - 1],
    )


def adaptive_with_deadline(t: float) -> el.Scheme:
    """End at failure 12 or at time t, whichever comes first. Withdraw units only until t / 2."""
    return el.Scheme(
        UNITS,
        times=[t / 2, t],
        stop=lambda now: now.failures == len(REMOVALS) or now.reached(t),
        withdraw=lambda now: 0 if now.reached(t / 2) else REMOVALS[now.failures - 1],
    )


def progressive_type_i(t: float) -> el.Scheme:
    """Withdraw two units at each of the times t / 3 and 2 * t / 3, and end at time t."""
    return el.Scheme(
        UNITS,
        times=[t / 3, 2 * t / 3, t],
        stop=lambda now: now.reached(t),
        withdraw=lambda now: 2 if now.time else 0,
    )


def two_stage(t: float) -> el.Scheme:
    """Accept at t / 4 with at most 2 failures. If not, end at failure 15 or at time t."""
    return el.Scheme(
        UNITS,
        times=[t / 4, t],
        stop=lambda now: (
            (now.time == t / 4 and now.failures <= 2) or now.failures == 15 or now.reached(t)
        ),
    )


def binomial_removals(t: float) -> el.Scheme:
    """End at failure 12 or at time t. At each failure, each spare unit leaves with chance 0.1."""
    return el.Scheme(
        UNITS,
        times=[t],
        stop=lambda now: now.failures == 12 or now.reached(t),
        withdraw=lambda now: stats.binom(now.running - (12 - now.failures), 0.1),
    )


def uniform_removals(t: float) -> el.Scheme:
    """The same, but any number of the spare units is equally likely to leave."""
    return el.Scheme(
        UNITS,
        times=[t],
        stop=lambda now: now.failures == 12 or now.reached(t),
        withdraw=lambda now: stats.randint(0, now.running - (12 - now.failures) + 1),
    )


grid = {
    "scheme": {
        "generalized hybrid I": generalized_hybrid_i,
        "generalized hybrid II": generalized_hybrid_ii,
        "unified hybrid": unified_hybrid,
        "type-II progressive hybrid": type_ii_progressive_hybrid,
        "adaptive progressive": adaptive_progressive,
        "adaptive, with a deadline": adaptive_with_deadline,
        "progressive type I": progressive_type_i,
        "two-stage acceptance": two_stage,
        "binomial removals": binomial_removals,
        "uniform removals": uniform_removals,
    },
    "expected_duration": [1.0],
}


def with_expected_duration(scheme: Callable[[float], el.Scheme], duration: float) -> el.Scheme:
    """Stretching every time by t is the same as dividing the mean life by t, so one law serves."""
    unit = scheme(1.0)
    t = optimize.brentq(lambda t: t * el.expected_duration(unit, THETA / t) - duration, 0.01, 10)
    return scheme(float(f"{t:.5g}"))


def errors(runs: el.Outcome) -> dict[str, Any]:
    return {"bias": runs.mle - THETA, "MSE": (runs.mle - THETA) ** 2}


def cell(scheme: Callable[[float], el.Scheme], expected_duration: float) -> dict[str, el.Check]:
    design = with_expected_duration(scheme, expected_duration)
    # The true mean life is the same in every check, so that they all share their runs.
    check = partial(el.Check, design, THETA)
    true_null, false_null = el.mean_test(design, THETA), el.mean_test(design, 2 * THETA)
    return {
        "size": check(true_null.rejects, true_null.size),
        "power": check(false_null.rejects, false_null.power(THETA)),
        "coverage": check(
            lambda runs: el.interval(runs, design).covers(THETA), el.coverage(design, THETA)
        ),
        "MLE": check(errors, el.expect, given=lambda runs: runs.failures > 0),
        "failures": check(lambda runs: runs.failures, el.expected_failures(design, THETA)),
        # The mean failures and duration do not come from the law, but this does.
        "total time": check(lambda runs: runs.total_time, el.expect),
        "duration": check(lambda runs: runs.elapsed, el.expected_duration(design, THETA)),
    }


def answer(result: Any) -> str:
    exact = result["exact"].isel(expected_duration=0)
    power, failures = exact.sel(check="power"), exact.sel(check="failures")
    best, worst = (
        f"{power.sel(scheme=name):.1%} ({name}, with {failures.sel(scheme=name):.1f} failures)"
        for name in (power.idxmax().item(), power.idxmin().item())
    )
    return (
        f"At the same expected duration, the power against a halved mean life runs from {worst} "
        f"to {best}. The largest size is {exact.sel(check='size').max():.2%}, and the lowest "
        f"coverage is {exact.sel(check='coverage').min():.2%}."
    )


tables = [
    {
        "title": "At equal expected duration: the 5% MLE test, the 95% interval and the MLE",
        "rows": ["scheme"],
        "columns": "check",
    }
]
figures = [
    {"title": title, "x": "scheme", "ylabel": ylabel, "select": {"check": check}}
    for check, ylabel, title in [
        ("power", "power", "Power against a halved mean life"),
        ("MLE: MSE", "mean squared error", "Mean squared error of the MLE"),
    ]
]
