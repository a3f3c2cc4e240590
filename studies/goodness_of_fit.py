"""How often do the warning of explife analyze and three standard tests reject the exponential
model, when it is right and when lives are Weibull, gamma or lognormal?

Six in ten units fail. Each test is two-sided at 5%, and asks whether the failures fall uniformly
along the total time on test. Under type II they do so exactly, so the sizes are known.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import stats

import explife as el

grid = {
    "censoring": ["type I", "type II"],
    "units": [15, 40],
    "life": {
        "exponential": stats.expon(),
        "Weibull 0.7": stats.weibull_min(0.7),
        "Weibull 2": stats.weibull_min(2),
        "gamma 2": stats.gamma(2),
        "lognormal 1": stats.lognorm(1),
    },
}
ALPHA = 0.05


def positions(runs: el.TimedOutcome, design: el.TypeI | el.TypeII) -> Any:
    """The share of the total time on test that had passed at each failure, padded with NaN."""
    times = runs.failure_times
    survivors = design.units - np.arange(1, times.shape[1] + 1)
    shares = (times.cumsum(axis=1) + survivors * times) / runs.total_time[:, None]
    return shares[:, :-1] if isinstance(design, el.TypeII) else shares  # its last is always 1


@cache
def kolmogorov_limits(units: int) -> Any:
    return stats.kstwo.isf(ALPHA, np.arange(1, units + 1))


def cell(censoring: str, units: int, life: Any) -> dict[str, el.Check]:
    failures = round(0.6 * units)
    design = el.TypeI(units, life.ppf(0.6)) if censoring == "type I" else el.TypeII(units, failures)
    # Critical values, for each number of positions.
    counts = np.arange(1, units + 1)
    furthest = kolmogorov_limits(units)
    low, high = stats.gamma.ppf(ALPHA / 2, counts), stats.gamma.isf(ALPHA / 2, counts)
    normal = stats.norm.isf(ALPHA / 2)

    def rejects(runs: el.TimedOutcome) -> dict[str, Any]:
        u, warning = positions(runs, design), el.rate_warning(runs)
        n = np.isfinite(u).sum(axis=1)
        steps = (np.arange(u.shape[1]) + 0.5) / n[:, None]
        logs = -np.nansum(np.log(u), axis=1)
        return {
            "Laplace": abs(np.nansum(u, axis=1) - n / 2) > normal * np.sqrt(n / 12),
            "Kolmogorov": np.nanmax(abs(u - steps), axis=1) + 0.5 / n > furthest[n - 1],
            "sum of logs": (logs < low[n - 1]) | (logs > high[n - 1]),
            "warning": warning != "",
            "warning of wear-out": warning == "rises",
            "warning of early failures": warning == "falls",
        }

    known = censoring == "type II" and life.dist.name == "expon"
    exact = sizes(failures - 1) if known else None
    return {
        "rejects": el.Check(
            design, life, rejects, exact, given=lambda runs: runs.failures > 0, times=True
        )
    }


def sizes(n: int) -> dict[str, float]:
    """Laplace's test and the warning take a sum of n uniforms as normal. This is its true law."""

    def tail(nominal: float) -> float:
        return stats.irwinhall(n).sf(n / 2 + stats.norm.isf(nominal) * np.sqrt(n / 12))

    return {
        "Laplace": 2 * tail(ALPHA / 2),
        "Kolmogorov": ALPHA,
        "sum of logs": ALPHA,
        "warning of wear-out": tail(0.0025),
        "warning of early failures": tail(0.0025),
    }


TESTS = ["Laplace", "Kolmogorov", "sum of logs", "warning"]


def answer(result: Any) -> str:
    rate = result["estimate"].swap_dims(check="key")
    null = rate.sel(life="exponential")
    sizes, power = (
        null.sel(key=TESTS[:3]),
        rate.sel(life="Weibull 2", censoring="type II", units=40),
    )
    return (
        f"On exponential lives the three tests reject {sizes.min():.1%} to {sizes.max():.1%} of "
        f"the time, and the warning at most {null.sel(key='warning').max():.1%}. With 24 of 40 "
        "units failing and a Weibull shape of 2, the power is: "
        f"{', '.join(f'{test} {power.sel(key=test):.0%}' for test in TESTS)}."
    )


tables = [
    {
        "title": "Probability of rejecting the exponential model",
        "rows": ["life", "censoring", "units"],
        "columns": "key",
        "select": {"key": TESTS},
    }
]
figures = [
    {
        "title": "Size and power under type II, with 24 of 40 units failing",
        "x": "life",
        "ylabel": "probability of rejecting",
        "select": {"censoring": "type II", "units": 40, "key": TESTS},
    }
]
