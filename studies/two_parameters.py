"""If lives have a threshold, how biased are the two MLEs, and does the F test of the threshold keep
its level when the test has a deadline?

A life is a threshold of 0.2 plus an exponential life with a scale of 1. With m units, the MLE of
the threshold is the first failure time W, and that of the scale is (Y - m W) / N. The F test is
exact under type-II censoring, and is often used under the other designs. It needs two failures, so
every check is of the tests that have them.
"""

from typing import Any

import numpy as np
from scipy import stats

import explife as el

THRESHOLD, SCALE, ALPHA = 0.2, 1.0, 0.05
LIFE = stats.expon(THRESHOLD, SCALE)
# Half of the units are expected to fail by this time.
DEADLINE = THRESHOLD + SCALE * np.log(2)


def generalized_hybrid(units: int) -> el.Scheme:
    """End when half the units have failed or at the deadline, but never before failure 3."""
    return el.Scheme(
        units,
        times=[DEADLINE],
        stop=lambda now: now.failures >= (3 if now.reached(DEADLINE) else units // 2),
    )


grid = {
    "design": {
        "type I": lambda units: el.TypeI(units, DEADLINE),
        "type II": lambda units: el.TypeII(units, units // 2),
        "hybrid first": lambda units: el.Hybrid(units, units // 2, DEADLINE),
        "hybrid last": lambda units: el.Hybrid(units, units // 2, DEADLINE, stop="last"),
        "progressive": lambda units: el.Progressive([1] * (units // 2), DEADLINE),
        "generalized hybrid": generalized_hybrid,
    },
    "units": [8, 20],
}


def cell(design: Any, units: int) -> dict[str, el.Check]:
    # The upper 5% point of F with 2 and 2 N - 2 degrees of freedom, for each N from 2 up.
    critical = stats.f.isf(ALPHA, 2, 2 * np.arange(1, units))

    def scale_estimate(runs: Any) -> Any:
        return (runs.total_time - units * runs.first_failure) / runs.failures

    def moments(runs: Any) -> dict[str, Any]:
        scale, threshold = scale_estimate(runs) - SCALE, runs.first_failure - THRESHOLD
        return {
            "scale bias": scale,
            "scale MSE": scale**2,
            "threshold bias": threshold,
            "threshold MSE": threshold**2,
        }

    def f_test(runs: Any) -> Any:
        n, excess = runs.failures, units * (runs.first_failure - THRESHOLD)
        return (n - 1) * excess / (n * scale_estimate(runs)) > critical[n - 2]

    measures = {
        "MLE": moments,
        "scale under half": lambda runs: scale_estimate(runs) < SCALE / 2,
        "scale over 1.5": lambda runs: scale_estimate(runs) > 1.5 * SCALE,
        "threshold late": lambda runs: runs.first_failure > THRESHOLD + 3 * SCALE / units,
        "F test level": f_test,
    }
    test = design(units)
    return {
        name: el.Check(test, LIFE, measure, el.expect, given=lambda r: r.failures > 1, times=True)
        for name, measure in measures.items()
    }


def answer(result: Any) -> str:
    def extremes(check: str, form: str) -> str:
        exact = result["exact"].sel(check=check).to_series()
        low, high = (
            f"{exact[design, units]:{form}} ({design}, {units} units)"
            for design, units in (exact.idxmin(), exact.idxmax())
        )
        return f"from {low} to {high}"

    return (
        f"The bias of the scale's MLE runs {extremes('MLE: scale bias', '+.1%')}. The true level "
        f"of the 5% F test runs {extremes('F test level', '.2%')}."
    )


tables = [
    {
        "title": "The MLEs of the scale and the threshold, and the 5% F test of the threshold",
        "rows": ["design", "units"],
        "columns": "check",
    }
]
figures = [
    {"title": title, "x": "design", "ylabel": ylabel, "select": {"check": check}}
    for check, ylabel, title in [
        ("MLE: scale bias", "bias", "The bias of the scale's MLE"),
        ("F test level", "level", "The true level of the 5% F test"),
    ]
]
