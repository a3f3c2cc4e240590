"""Under censoring, how biased is the maximum-likelihood fit of a Weibull life, and do its 95%
Wald intervals cover?

Half of the units fail. Each run with at least 6 failures is fitted once, and errors are relative
to the true value. None of this has an exact value, but the likelihood's slope at the truth must
average 0, which checks the simulated times.
"""

from typing import Any

import numpy as np
from scipy import stats

import explife as el

SHAPE, SCALE = 2.0, 1.0
LIFE = stats.weibull_min(SHAPE, scale=SCALE)
grid = {
    "censoring": {
        "type I": lambda units: el.TypeI(units, LIFE.median()),
        "type II": lambda units: el.TypeII(units, units // 2),
        "progressive": lambda units: el.Progressive([1] * (units // 2)),
    },
    "units": [16, 32, 64],
}


def fit(runs: el.TimedOutcome) -> dict[str, tuple[Any, Any]]:
    """Each parameter's estimate and the standard error of its logarithm, for all runs at once."""
    n, longest = runs.failures, runs.times[:, -1]
    logs = np.log(runs.times / longest[:, None])
    failed_mean = (logs * runs.failed).sum(axis=1) / n
    shape = -1 / failed_mean
    for _ in range(50):  # Newton's method on the profile likelihood
        weights = np.exp(shape[:, None] * logs)
        total = weights.sum(axis=1)
        mean = np.vecdot(weights, logs) / total
        variance = np.vecdot(weights * logs, logs) / total - mean**2
        information = 1 + shape**2 * variance
        step = (1 + shape * (failed_mean - mean)) / information
        if abs(step).max() < 1e-9:
            break
        shape = shape * (1 + step)
    else:
        raise ArithmeticError("a fit did not converge")
    offset = shape * mean - np.log(total / n)
    scale = longest * (total / n) ** (1 / shape)
    return {
        "shape": (shape, 1 / np.sqrt(n * information)),
        "scale": (scale, np.sqrt((1 + offset**2 / information) / n) / shape),
    }


def errors(runs: el.TimedOutcome) -> dict[str, Any]:
    measures = {}
    for (name, (estimate, se)), truth in zip(fit(runs).items(), (SHAPE, SCALE), strict=True):
        measures[f"{name} bias"] = estimate / truth - 1
        measures[f"{name} MSE"] = (estimate / truth - 1) ** 2
        measures[f"{name} coverage"] = abs(np.log(estimate / truth)) <= stats.norm.isf(0.025) * se
    return measures


def slopes(runs: el.TimedOutcome) -> dict[str, Any]:
    hazards = (runs.times / SCALE) ** SHAPE
    surprise = runs.failed - hazards
    return {
        "in shape": runs.failures + (surprise * np.log(hazards)).sum(axis=1),
        "in scale": -surprise.sum(axis=1),
    }


def cell(censoring: Any, units: int) -> dict[str, el.Check]:
    design = censoring(units)
    return {
        # With very few failures the squared error has no variance, and so no Monte Carlo error.
        "fit": el.Check(design, LIFE, errors, given=lambda runs: runs.failures >= 6, times=True),
        "slope": el.Check(design, LIFE, slopes, exact=0, times=True),
    }


def answer(result: Any) -> str:
    estimates = result["estimate"].swap_dims(check="key").sel(censoring="type II")
    bias, coverage = estimates.sel(key="shape bias"), estimates.sel(key="shape coverage")
    return (
        f"Under type II the shape comes out {bias.sel(units=16):.0%} too high with 8 failures and "
        f"{bias.sel(units=64):.0%} with 32. Its 95% interval covers {coverage.sel(units=16):.1%} "
        f"and {coverage.sel(units=64):.1%} of the time."
    )


tables = [
    {
        "title": f"The estimate of the {name}, given at least 6 failures",
        "rows": ["censoring", "units"],
        "columns": "key",
        "select": {"key": [f"{name} bias", f"{name} MSE", f"{name} coverage"]},
    }
    for name in ("shape", "scale")
]
figures = [
    {
        "title": "Relative bias of the shape",
        "x": "units",
        "ylabel": "bias",
        "select": {"key": "shape bias"},
    },
    {
        "plot": "coverage",
        "title": "Coverage of the 95% Wald interval for the shape",
        "x": "units",
        "select": {"key": "shape coverage"},
    },
]
