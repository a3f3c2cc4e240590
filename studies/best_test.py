"""Which test of one mean is the most powerful under type I, and is the MLE test the better one
when under half the units fail, as Locally optimal test (2007) says?

The null is 1 and alpha is 0.05. Differences in power are measured on the same runs, which
resolves far smaller ones than separate runs could.
"""

import math
from typing import Any

import numpy as np
from scipy import special

import explife as el

import common

LEAD = "locally-optimal minus mle"
STATISTICS = ("mle", "locally-optimal", "likelihood-ratio", "count")
grid: dict[str, list[Any]] = {
    "units": [10, 20, 50],
    "failing": [0.05, 0.15, 0.3, 0.46, 0.6, 0.75, 0.95],
    "theta": [0.3, 0.5, 0.6, 0.75, 0.9, 0.99],
}


def cell(units: int, failing: float, theta: float) -> common.Checks:
    design = common.design_for("type I", units, units * failing)
    tests = {name: common.quietly(el.mean_test, design, 1, statistic=name) for name in STATISTICS}
    best = el.neyman_pearson_test(design, 1, theta)

    def lead(a: el.MeanTest, b: el.MeanTest) -> el.Check:
        exact = a.power(theta) - b.power(theta)
        return el.Check(design, theta, lambda runs: 1 * a.rejects(runs) - b.rejects(runs), exact)

    bayes, at_null = (
        common.quietly(el.bayes_test, design, t, shape=3, scale=3 * t) for t in (1, theta)
    )
    longer = common.quietly(el.neyman_pearson_test, design, theta / 2, theta)
    checks = {
        **{name: common.power_check(test, theta) for name, test in tests.items()},
        "envelope": el.Check(design, theta, best.rejects, el.power_envelope(design, 1, theta)),
        "envelope above a null of half the mean": el.Check(
            design, theta, longer.rejects, el.power_envelope(design, theta / 2, theta)
        ),
        "bayes": common.power_check(bayes, theta),
        "bayes size": el.Check(design, theta, at_null.rejects, at_null.size),
        **{f"envelope minus {name}": lead(best, test) for name, test in tests.items()},
        LEAD: lead(tests["locally-optimal"], tests["mle"]),
        "neyman-pearson p-value": _pvalue(
            best, lambda r: r.failures * math.log(theta) + r.total_time * (1 / theta - 1)
        ),
        "bayes p-value": _pvalue(at_null, lambda r: r.total_time - theta * r.failures),
        "likelihood-ratio p-value": _pvalue(
            common.quietly(el.mean_test, design, theta, statistic="likelihood-ratio"),
            lambda r: _signed_deviance(r.failures, r.total_time / theta),
        ),
    }
    return {name: common.labelled(check, **_labels(name)) for name, check in checks.items()}


def _labels(name: str) -> dict[str, str]:
    if name == LEAD:
        return {"quantity": "lead over the mle test", "test": "locally-optimal"}
    if name.startswith("envelope minus"):
        return {"quantity": "shortfall", "test": name.split()[-1]}
    test, _, quantity = name.partition(" ")
    return {"quantity": quantity.replace("above", "power above") or "power", "test": test}


def _signed_deviance(observed: Any, expected: Any) -> Any:
    return np.sign(expected - observed) * special.kl_div(observed, expected)


def _pvalue(test: el.MeanTest, statistic: Any) -> el.Check:
    """`statistic` is small for a short life: a log likelihood ratio, or the Bayes statistic."""
    observed = common.example_outcome(test.design, test.theta0)
    return el.Check(
        test.design,
        test.theta0,
        lambda r: statistic(r) <= statistic(observed),
        test.pvalue(observed),
    )


def answer(result: Any) -> str:
    heavy = result["exact"].sel(check=LEAD, failing=slice(0, 0.5))
    near, far = heavy.sel(theta=slice(0.75, 1)), heavy.sel(theta=slice(0, 0.7))
    gaps = {n: float(result["exact"].sel(check=f"envelope minus {n}").max()) for n in STATISTICS}
    return (
        f"With under half failing and a mean of 0.75 or more, the MLE test is ahead in "
        f"{int((near < -1e-9).sum())} of {near.size} cells and behind in "
        f"{int((near > 1e-9).sum())}; further out it is ahead in {int((far < -1e-9).sum())} of "
        f"{far.size}. The largest "
        f"shortfall from the envelope is {gaps['mle']:.4f} for the MLE test, "
        f"{gaps['locally-optimal']:.4f} for the locally optimal test and "
        f"{gaps['likelihood-ratio']:.4f} for the likelihood-ratio test. The count test's median "
        f"shortfall is {float(result['exact'].sel(check='envelope minus count').median()):.3f}, "
        f"and its largest {gaps['count']:.2f}, where it cannot reject at all."
    )


figures = [
    {
        "title": "Power of 20 units with 46% failing",
        "x": "theta",
        "ylabel": "power",
        "select": {"units": 20, "failing": 0.46, "check": ["envelope", *STATISTICS]},
    },
    {
        "title": "The locally optimal test's lead in power over the MLE test, 20 units",
        "x": "theta",
        "select": {"units": 20, "failing": [0.15, 0.3, 0.46, 0.75], "check": LEAD},
    },
    {
        "title": "Shortfall from the envelope at a mean of 0.5, 20 units",
        "x": "failing",
        "ylabel": "power lost",
        "select": {
            "units": 20,
            "theta": 0.5,
            "check": [f"envelope minus {n}" for n in STATISTICS[:3]],
        },
    },
]
