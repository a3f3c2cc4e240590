"""What are the true size and coverage of the exponential procedures when lives are Weibull, gamma
or lognormal with the same mean?

`variation` is the lives' standard deviation over their mean; an exponential's is 1. There are 20
units, of which an exponential would fail half, or all. Most of these have no exact value.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import explife as el

import common

grid = {
    "design": [*common.FIXED, "complete"],
    "family": ["weibull", "gamma", "lognormal"],
    "variation": [0.5, 0.8, 1, 1.25, 2],
}


def life_of(family: str, variation: float) -> Any:
    """The distribution with a mean of 1."""
    square = 1 + variation**2
    if family == "gamma":
        return stats.gamma(variation**-2, scale=variation**2)
    if family == "lognormal":
        return stats.lognorm(math.sqrt(math.log(square)), scale=square**-0.5)
    power = optimize.brentq(lambda x: special.binom(2 * x, x) - square, 0.01, 10)
    return stats.weibull_min(1 / power, scale=1 / math.gamma(1 + power))


def cell(design: str, family: str, variation: float) -> common.Checks:
    life_test = el.TypeII(20, 20) if design == "complete" else common.design_for(design, 20, 10)
    life, test = life_of(family, variation), el.mean_test(life_test, 1, alternative="two-sided")
    known = variation == 1 and family != "lognormal"
    bound = el.coverage(life_test, 1, side="lower") if known else None
    checks = {
        "size": el.Check(life_test, life, test.rejects, test.size if known else None),
        "lower bound covers": el.Check(
            life_test, life, common.covers(life_test, 1, side="lower"), bound
        ),
    }
    # Two means are known for lives that are not exponential, and they check the samplers.
    if isinstance(life_test, el.TypeI) and (not life_test.replace or family == "gamma"):
        each = life.cdf(life_test.duration)
        if life_test.replace:
            shapes = np.arange(1, 200) / variation**2
            each = special.gammainc(shapes, life_test.duration / variation**2).sum()
        checks["failures"] = el.Check(life_test, life, lambda runs: runs.failures, 20 * each)
    return common.quantities(checks)


def answer(result: Any) -> str:
    weibull = result["estimate"].sel(family="weibull", design="type I")
    size, bound = weibull.sel(check="size"), weibull.sel(check="lower bound covers")
    return (
        "Under type I with Weibull lives, the two-sided test's size of 0.05 becomes "
        f"{float(size.sel(variation=0.8)):.2f} at a variation of 0.8 and "
        f"{float(size.sel(variation=1.25)):.2f} at 1.25. With wear-out (variation 0.5), the 95% "
        f"lower bound on the mean covers it {float(bound.sel(variation=0.5)):.0%} of the time."
    )


tables = [
    {
        "title": "True size of the two-sided test at alpha = 0.05",
        "rows": ["design", "family"],
        "columns": "variation",
        "select": {"quantity": "size"},
    }
]
figures = [
    {
        "title": "True size of the two-sided test at alpha = 0.05, Weibull lives",
        "x": "variation",
        "select": {"family": "weibull", "check": "size"},
    },
    {
        "plot": "coverage",
        "title": "True coverage of the 95% lower bound on the mean, type I",
        "x": "variation",
        "select": {"design": "type I", "check": "lower bound covers"},
    },
]
