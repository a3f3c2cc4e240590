"""In a step-stress test, how biased is the MLE of each step's mean life, and which 95% intervals
keep their coverage?

The mean life is 1 until the stress rises at time 0.4, and 0.3 from then on. An MLE is infinite in
a step with no failure, so the comparison is given at least one failure in each step.
"""

from functools import partial
from typing import Any

import explife as el

MEANS, CHANGE, DEADLINE = (1.0, 0.3), 0.4, 0.7
METHODS: tuple[Any, ...] = ("exact", "wald", "likelihood-ratio")
grid = {
    "censoring": {
        "type I": lambda units: el.TypeI(units, DEADLINE),
        "type II": lambda units: el.TypeII(units, 3 * units // 4),
        "hybrid": lambda units: el.Hybrid(units, 3 * units // 4, DEADLINE),
        "progressive": lambda units: el.Progressive([0, 0, 1] * (units // 4), DEADLINE),
    },
    "units": [8, 20],
}


def both_fail(first: el.Outcome, second: el.Outcome) -> Any:
    return (first.failures > 0) & (second.failures > 0)


def quality(design: el.StepStress, step: int, *steps: el.Outcome) -> dict[str, Any]:
    error = steps[step].mle / MEANS[step] - 1
    coverage = {
        method: el.interval(steps, design, method=method)[step].covers(MEANS[step])
        for method in METHODS
    }
    return {"relative bias": error, "relative MSE": error**2, **coverage}


def cell(censoring: Any, units: int) -> dict[str, el.Check]:
    design = el.StepStress(censoring(units), at=[CHANGE])
    check = partial(el.Check, design, MEANS, exact=el.expect, given=both_fail)
    checks = {
        f"step {step + 1}": check(partial(quality, design, step), labels={"step": step + 1})
        for step in (0, 1)
    }

    # With no condition, the first step is an ordinary test, whose coverage has a formula.
    def first_covers(*steps: el.Outcome) -> Any:
        return el.interval(steps, design)[0].covers(MEANS[0])

    ordinary = design.step_design(0, 0)
    assert ordinary is not None
    coverage = el.coverage(ordinary, MEANS[0])
    return checks | {"step 1, all runs": el.Check(design, MEANS, first_covers, coverage)}


def answer(result: Any) -> str:
    exact = result["exact"].set_xindex("key")
    lowest = ", ".join(f"{exact.sel(key=method).min():.1%} ({method})" for method in METHODS)
    first, second = exact.sel(key="relative bias").max(["censoring", "units"]).values
    return (
        f"The MLE is up to {first:.0%} too high in the first step and {second:.0%} in the second. "
        f"Given a failure in each step, the lowest coverage is {lowest}."
    )


tables = [
    {
        "title": title,
        "rows": ["censoring", "units", "step"],
        "columns": "key",
        "select": {"key": keys},
    }
    for title, keys in {
        "The MLEs, as shares of the true means": ["relative bias", "relative MSE"],
        "Coverage of 95% intervals": list(METHODS),
    }.items()
]
figures = [
    {
        "plot": "coverage",
        "title": f"Coverage of the mean life of step {step}, with 20 units",
        "x": "censoring",
        "select": {"units": 20, "step": step, "key": list(METHODS)},
    }
    for step in (1, 2)
]
