"""Which acceptance test has the least Bayes risk, what does hybrid censoring save, and what does a
wrong prior cost?

A lot's mean life is drawn from an inverse-gamma prior: about 1,000 hours, worth 5 failures. A test
costs so much for each unit, each failure and each hour. Rejecting the lot then costs 1,000, and
accepting it costs 1,000 for each failure that a unit has in 1,000 hours of service. The Bayes risk
is the mean of the whole cost. Every design in `CANDIDATES` is tried, under the planner's own prior,
and the best is then judged under the true one.

To study another loss, copy this file and change `loss`, and with it `bayes_rule`.
"""

import warnings
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

import explife as el

type Prior = tuple[float, float]

UNIT_COST, FAILURE_COST, HOUR_COST = 2.0, 3.0, 0.02
REJECTION_COST, COST_PER_RATE = 1000.0, 1000.0 * 1000
# Accepting costs more than rejecting if the mean life is below this.
BREAK_EVEN = COST_PER_RATE / REJECTION_COST
# The shape and the scale of the planner's prior: its worth in failures, and their total time.
PRIORS: dict[str, Prior] = {"right": (5, 5000), "optimistic": (5, 6000), "pessimistic": (5, 4000)}
TRUE_PRIOR = PRIORS["right"]

UNITS, DURATIONS = range(2, 17, 2), range(200, 1001, 200)
CANDIDATES: dict[str, list[Any]] = {
    "type I": [el.TypeI(m, hours) for m in UNITS for hours in DURATIONS],
    "type II": [el.TypeII(m, r) for m in UNITS for r in range(1, min(m, 6) + 1)],
    "hybrid": [
        el.Hybrid(m, r, t) for m in UNITS for r in range(1, min(m, 6) + 1) for t in DURATIONS
    ],
}
grid = {"prior": list(PRIORS), "censoring": list(CANDIDATES)}


def loss(theta: Any, rejected: Any) -> Any:
    """The cost of the decision. `rejected` may also be the probability of rejecting."""
    return rejected * REJECTION_COST + (1 - rejected) * COST_PER_RATE / theta


def cost_of_testing(design: Any, failures: Any, hours: Any) -> Any:
    return UNIT_COST * design.units + FAILURE_COST * failures + HOUR_COST * hours


def bayes_rule(design: el.Design, prior: Prior) -> el.MeanTest:
    """Reject when accepting has the greater posterior loss.

    The loss is linear in the rate, so that is when the posterior mean rate (a + N) / (b + Y) is at
    least 1 / BREAK_EVEN. Its reciprocal is the posterior mean life for a prior of shape a + 1.
    """
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # some never reject
        return el.bayes_test(design, BREAK_EVEN, shape=prior[0] + 1, scale=prior[1])


def distribution(prior: Prior) -> Any:
    return stats.invgamma(prior[0], scale=prior[1])


@cache
def quadrature(prior: Prior) -> tuple[Any, Any]:
    """Mean lives, and weights that average a smooth function of them over the prior.

    This is the trapezoidal rule in the logarithm of the mean life.
    """
    law = distribution(prior)
    low, high = np.log(law.ppf([1e-12, 1 - 1e-12]))
    log_theta, step = np.linspace(low, high, 40, retstep=True)
    theta = np.exp(log_theta)
    return theta, law.pdf(theta) * theta * step


def bayes_risk(test: el.MeanTest, prior: Prior) -> float:
    """The exact cost at each mean life, averaged over the prior."""
    design, (theta, weights) = test.design, quadrature(prior)
    failures, hours = el.expected_failures(design, theta), el.expected_duration(design, theta)
    cost = cost_of_testing(design, failures, hours) + loss(theta, test.power(theta))
    return float(weights @ cost)


def best_plan(censoring: str, prior: Prior) -> el.MeanTest:
    tests = (bayes_rule(design, prior) for design in CANDIDATES[censoring])
    return min(tests, key=lambda test: bayes_risk(test, prior))


def whole_cost(design: el.Design, prior: Prior, runs: Any) -> Any:
    """What each run costs. Its decision comes from the posterior itself, and not `bayes_rule`."""
    mean_rate = el.interval(runs, design, method="bayes", prior=prior).rate.estimate
    rejected = COST_PER_RATE * mean_rate >= REJECTION_COST
    return cost_of_testing(design, runs.failures, runs.elapsed) + loss(runs.theta, rejected)


def decision(test: el.MeanTest, runs: Any) -> dict[str, Any]:
    rejected, bad = test.rejects(runs), runs.theta < BREAK_EVEN
    return {
        "loss": loss(runs.theta, rejected),
        "bad lot accepted": bad & ~rejected,
        "good lot rejected": ~bad & rejected,
    }


def cell(prior: str, censoring: str) -> dict[str, Any]:
    believed = PRIORS[prior]
    test = best_plan(censoring, believed)
    design: Any = test.design
    check = partial(el.Check, design, el.RandomMean(distribution(TRUE_PRIOR)))
    plan = {"units": design.units, "claimed": bayes_risk(test, believed)}
    if censoring != "type I":
        plan["last_failure"] = design.failures
    if censoring != "type II":
        plan["deadline"] = design.duration
    return {
        "risk": check(
            partial(whole_cost, design, believed), bayes_risk(test, TRUE_PRIOR), notes=plan
        ),
        "decision": check(partial(decision, test), el.expect),
    }


def table(result: Any) -> Any:
    risks = result.sel(check="risk")
    columns = {
        "units": "units",
        "last_failure": "stopping failure",
        "deadline": "deadline",
        "claimed": "risk under the planner's prior",
        "exact": "true risk",
        "estimate": "simulated",
        "mcse": "standard error",
    }
    rows = risks[list(columns)].to_dataframe()[list(columns)]
    return rows.rename(columns=columns).round(1).reset_index()


def answer(result: Any) -> str:
    risk = result["exact"].sel(check="risk").to_pandas()
    right, hybrid = risk.loc["right"], risk["hybrid"]
    untested = min(REJECTION_COST, COST_PER_RATE * TRUE_PRIOR[0] / TRUE_PRIOR[1])
    wrong = " and ".join(
        f"{hybrid[name] - hybrid['right']:.1f} if it is {scale / shape:,.0f}"
        for name, (shape, scale) in PRIORS.items()
        if name != "right"
    )
    return (
        f"Deciding with no test has a risk of {untested:.0f}. The best hybrid test has "
        f"{right['hybrid']:.1f}, the best type-I test {right['type I']:.1f}, and the best type-II "
        f"test {right['type II']:.1f}. A wrong mean life in the prior adds to the hybrid test's "
        f"risk: {wrong}, where {TRUE_PRIOR[1] / TRUE_PRIOR[0]:,.0f} is right."
    )


tables = [
    {
        "title": "The chances of a wrong decision, averaged over the true prior",
        "rows": ["prior", "censoring"],
        "columns": "key",
        "select": {"key": ["bad lot accepted", "good lot rejected"]},
    }
]
figures = [
    {
        "title": "The Bayes risk of the best plans for a right prior, and for two wrong ones",
        "x": "censoring",
        "select": {"check": "risk"},
    }
]
