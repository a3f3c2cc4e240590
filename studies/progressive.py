"""Do tests and intervals keep their risks under progressive censoring, and what does it cost in
time to withdraw units early?

Thirty units go on test, and the twelfth failure ends it unless a deadline comes first. The mean
life is 1. Every run is literal: survivors are withdrawn at random.
"""

from typing import Any

import explife as el

import common

NULL_MEANS: dict[Any, float] = {"less": 2.0, "greater": 0.5}
grid = {
    "withdrawn": {
        "first": [18] + [0] * 11,
        "evenly": [1, 2] * 6,
        "in the middle": [0] * 5 + [18] + [0] * 6,
        "last": [0] * 11 + [18],
    },
    "deadline": {"0.2": 0.2, "0.6": 0.6, "1.5": 1.5, "none": None},
}


def cell(withdrawn: list[int], deadline: float | None) -> common.Checks:
    design = el.Progressive(withdrawn, deadline)
    checks = common.quantities(
        {
            "coverage": el.Check(design, 1, common.covers(design, 1), el.coverage(design, 1)),
            **common.cost_checks(design, 1),
            **common.example_limit_checks(design, 1),
        }
    )
    for statistic in ("mle", "locally-optimal", "likelihood-ratio"):
        for alternative, theta0 in NULL_MEANS.items():
            labels = {"statistic": statistic, "alternative": alternative}
            for quantity, null in {"size": 1.0, "power": theta0}.items():
                test = el.mean_test(design, null, statistic=statistic, alternative=alternative)
                # The data's mean is always 1, so that all of these checks share their runs.
                check = common.labelled(common.power_check(test, 1), quantity=quantity, **labels)
                checks[f"{quantity}: {statistic} {alternative}"] = check
    return checks


def answer(result: Any) -> str:
    duration = result["exact"].sel(check="duration", deadline="none")
    powers = result["exact"].sel(check="power: mle less")
    power = powers.sel(deadline="0.6")
    return (
        f"With no deadline every scheme has the power {powers.sel(deadline='none').min():.1%}, "
        f"but withdrawing first takes {duration.sel(withdrawn='first'):.2f} mean lives and "
        f"withdrawing last {duration.sel(withdrawn='last'):.2f}. With a deadline of 0.6 their "
        f"powers are {power.sel(withdrawn='first'):.1%} and {power.sel(withdrawn='last'):.1%}."
    )


tables = [
    {
        "title": "The MLE test against a halved mean life, the 95% interval and the duration",
        "rows": ["withdrawn", "deadline"],
        "columns": "check",
        "select": {"check": ["size: mle less", "power: mle less", "coverage", "duration"]},
    }
]
figures = [
    {"title": title, "x": "deadline", "ylabel": ylabel, "select": {"check": check}}
    for check, ylabel, title in [
        ("power: mle less", "power", "Power against a halved mean life"),
        ("duration", "duration", "Expected duration, in mean lives"),
    ]
]
