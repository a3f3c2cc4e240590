"""Do the formulas that trials are sized by give the size and the power that they promise? And how
much shorter than the chi-square interval is the exact one, when units enter at different times?

Patients enter at an even rate over the time `accrual`, and the trial ends `follow_up` after that.
One-arm trials test a mean life of 1 at a one-sided 5%, and aim at a power of 80%. Two-arm trials
have equal arms, test at a one-sided 2.5%, and aim at 90%. Dropout is a competing risk.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import ndtri

import explife as el

import common


def accrued(units: int, accrual: float, follow_up: float) -> el.Staggered:
    """Units that enter at the midpoints of equal parts of the accrual period."""
    return el.Staggered((follow_up + accrual * (np.arange(units) + 0.5) / units).tolist())


def event_probability(rate: float, dropout: float, accrual: float, follow_up: float) -> float:
    """The chance of an event before dropout or the end, for a patient who enters uniformly."""
    total = rate + dropout
    still_on_trial = math.exp(-total * follow_up) * -math.expm1(-total * accrual) / total / accrual
    return rate / total * (1 - still_on_trial)


# One arm

ALPHA, BETA, ACCRUAL, FOLLOW_UP = 0.05, 0.2, 2.0, 0.5
# With N events and an estimated mean life of x, each test takes sqrt(N) * g(x) as standard normal.
# The cube root is that of Lawless (2003), equation 4.1.5.
TRANSFORMS: dict[str, Callable[[Any], Any]] = {
    "log-Wald": np.log,
    "cube root": lambda x: 3 * (np.cbrt(x) - 1),
    "likelihood ratio": lambda x: np.sign(x - 1) * np.sqrt(2 * abs(x - 1 - np.log(x))),
}


def rejects(transform: Callable[[Any], Any], theta1: float, runs: el.Outcome) -> Any:
    """The one-sided test. A trial with no event has no estimate, so it is treated as having one."""
    events = np.maximum(runs.failures, 1)
    z = np.sqrt(events) * transform(runs.total_time / events)
    return np.sign(theta1 - 1) * z >= ndtri(1 - ALPHA)


def one_arm(theta1: float) -> common.Checks:
    """Each test at the size that its formula recommends, and the exact plan.

    The formula asks for ((z_alpha + z_beta) / g(theta1))**2 expected events under the alternative.
    """
    plan = el.plan(
        1,
        theta1,
        alpha=ALPHA,
        beta=BETA,
        censoring="staggered",
        accrual=ACCRUAL,
        follow_up=FOLLOW_UP,
    )
    # The plan is simulated on this file's own design, so that the two must agree.
    assert isinstance(plan.design, el.Staggered)
    planned = accrued(plan.design.units, ACCRUAL, FOLLOW_UP)
    tests: dict[str, tuple[Any, Any]] = {
        "exact": (planned, lambda runs: (runs.mle - plan.critical_value) * (theta1 - 1) >= 0)
    }
    for name, transform in TRANSFORMS.items():
        events = ((ndtri(ALPHA) + ndtri(BETA)) / transform(theta1)) ** 2
        units = math.ceil(events / event_probability(1 / theta1, 0, ACCRUAL, FOLLOW_UP))
        tests[name] = accrued(units, ACCRUAL, FOLLOW_UP), partial(rejects, transform, theta1)

    checks: common.Checks = {}
    for name, (design, measure) in tests.items():
        for quantity, theta in {"size": 1, "power": theta1}.items():
            checks[f"{quantity}: {name}"] = el.Check(
                design,
                theta,
                measure,
                plan.power(theta) if name == "exact" else el.expect,
                labels={"test": name, "quantity": quantity},
                notes={"patients": design.units},
            )
    costs = {
        "duration": (lambda runs: runs.elapsed, el.expected_duration(plan.design, theta1)),
        "failures": (lambda runs: runs.failures, el.expected_failures(plan.design, theta1)),
    }
    return checks | {name: el.Check(planned, theta1, *cost) for name, cost in costs.items()}


# Two arms

Z_ALPHA, Z_BETA = ndtri(0.975), ndtri(0.9)


def schoenfeld(rates: tuple[float, float], probability: Callable[[float], float]) -> float:
    """The patients who give 4 (z_alpha + z_beta)**2 / log(ratio)**2 events (Schoenfeld 1981)."""
    events = 4 * ((Z_ALPHA + Z_BETA) / math.log(rates[0] / rates[1])) ** 2
    return events / (sum(map(probability, rates)) / 2)


def lachin_foulkes(rates: tuple[float, float], probability: Callable[[float], float]) -> float:
    """The patients by Lachin and Foulkes (1986), as gsDesign's nSurvival has it for a ratio.

    The log of the estimated ratio has one variance under the null hypothesis, at the average rate,
    and another under the alternative.
    """
    null_sd = math.sqrt(4 / probability(sum(rates) / 2))
    alternative_sd = math.sqrt(sum(2 / probability(rate) for rate in rates))
    return ((Z_ALPHA * null_sd + Z_BETA * alternative_sd) / math.log(rates[0] / rates[1])) ** 2


FORMULAS = {"Schoenfeld": schoenfeld, "Lachin-Foulkes": lachin_foulkes}


def log_rank(a: el.TimedOutcome, b: el.TimedOutcome) -> Any:
    """The standardised excess of events in the first arm, for all runs at once."""
    # Each arm's times are sorted already, and a stable sort merges them quickly.
    order = np.argsort(np.hstack([a.times, b.times]), axis=1, kind="stable")
    failed = np.take_along_axis(np.hstack([a.failed, b.failed]), order, axis=1)
    run, position = np.nonzero(failed)
    # An event's rank in its own arm, and among all, give the patients of each arm who left before.
    column, patients = order[run, position], a.times.shape[1]
    left_first = np.where(column < patients, column, position - (column - patients))
    share = (patients - left_first) / (order.shape[1] - position)
    expected, variance = (np.bincount(run, x, len(order)) for x in (share, share * (1 - share)))
    return (a.failures - expected) / np.sqrt(np.maximum(variance, 1e-12))


def two_arm_results(*parts: el.TimedOutcome) -> dict[str, Any]:
    """With dropout, each arm has two parts: its events, and then its dropouts."""
    a, b = parts[0], parts[len(parts) // 2]
    n1, n2 = np.maximum(a.failures, 1), np.maximum(b.failures, 1)
    log_wald = np.log(n1 / a.total_time * b.total_time / n2) / np.sqrt(1 / n1 + 1 / n2)
    return {
        "log-rank": log_rank(a, b) >= Z_ALPHA,
        "log-Wald": log_wald >= Z_ALPHA,
        "events": a.failures + b.failures,
    }


def two_arms(
    rates: tuple[float, float], dropout: float, accrual: float, follow_up: float, *formulas: str
) -> common.Checks:
    """The power of both tests at the size from each formula. It has no exact value."""
    probability = partial(event_probability, dropout=dropout, accrual=accrual, follow_up=follow_up)
    checks = {}
    for name in formulas or FORMULAS:
        arm = accrued(math.ceil(FORMULAS[name](rates, probability) / 2), accrual, follow_up)
        design = el.CompetingRisks(arm) if dropout else arm
        lives: Any = tuple((1 / rate, 1 / dropout) if dropout else 1 / rate for rate in rates)
        events = sum(
            r / (r + dropout) * el.expected_failures(arm, 1 / (r + dropout)) for r in rates
        )
        checks[name] = el.Check(
            (design, design),
            lives,
            two_arm_results,
            {"events": events},
            labels={"formula": name},
            notes={"patients": 2 * arm.units},
            times=True,
        )
    return checks


# The length of the exact interval


def fleet(failures: int) -> common.Checks:
    """Six equal batches, watched for 1 to 6, at a mean life that fails a sixth of their units.

    The two 95% intervals are compared at the expected failures and the expected total time.
    """
    durations = np.repeat(np.arange(1.0, 7), failures)
    design = el.Staggered(durations.tolist())
    theta = optimize.brentq(lambda x: el.expected_failures(design, x) - failures, 1, 100)
    typical = el.Outcome(failures, failures * theta)
    low, high = el.interval(typical, design).mean
    chi_square = el.interval(typical, design, method="chi-square").mean
    checks = common.limit_checks(design, typical, low, high, 0.025)
    lengths: dict[Any, float] = {
        "exact": high - low,
        "chi-square": chi_square.high - chi_square.low,
    }
    for method, length in lengths.items():
        checks[f"{method} coverage"] = el.Check(
            design,
            theta,
            common.covers(design, theta, method=method),
            el.coverage(design, theta, method=method),
            notes={"length": length / theta},
        )
    if failures != 5:  # This integral is slow at 5 failures.
        checks["mean rate"] = el.Check(
            design, theta, lambda r: r.failures / r.total_time, el.expect
        )
    if failures <= 5:
        # A failure's clock time is its unit's entry, 6 less its duration, plus its life.
        surviving = np.exp(-durations / theta)
        exact = np.sum((6 - durations + theta) * (1 - surviving) - durations * surviving)
        checks["sum of failure times"] = el.Check(
            design, theta, lambda r: np.nansum(r.failure_times, axis=1), exact, times=True
        )
    return common.quantities(checks)


ONE_ARM = {f"mean {x:g}": partial(one_arm, x) for x in (0.33, 0.5, 0.7, 1.3, 2, 3)}
# The first is the example in gsDesign's tests, which give 430 patients and 91 events.
TWO_ARMS = {
    "ratio 2, gsDesign": partial(two_arms, (0.2, 0.1), 0.1, 0.5, 1.5, "Lachin-Foulkes"),
    "ratio 2": partial(two_arms, (2, 1), 0, 1, 1),
    "ratio 4": partial(two_arms, (0.6, 0.15), 0, 1, 1),
    "ratio 4, dropout": partial(two_arms, (0.6, 0.15), 0.3, 1, 1),
}
FLEETS = {f"N = {n}": partial(fleet, n) for n in (1, 2, 5, 30)}
CASES = ONE_ARM | TWO_ARMS | FLEETS
grid = {"case": list(CASES)}


def cell(case: str) -> common.Checks:
    return CASES[case]()


def _shorter_by(result: Any) -> Any:
    length = result["length"].sel(case=list(FLEETS))
    return 1 - length.sel(check="exact coverage") / length.sel(check="chi-square coverage")


def answer(result: Any) -> str:
    def sizes(test: str) -> str:
        size = result["exact"].sel(check=f"size: {test}")
        return f"{size.min():.3f} to {size.max():.3f}"

    powers = result["estimate"].sel(check=[f"{name}: log-rank" for name in FORMULAS])
    example = result.sel(case="ratio 2, gsDesign", check="Lachin-Foulkes: events")
    shorter_by = _shorter_by(result)
    return (
        f"With one arm and alpha = 0.05, the true size is {sizes('log-Wald')} for the log-Wald "
        f"test, {sizes('cube root')} for the cube root and {sizes('likelihood ratio')} for the "
        f"likelihood ratio. With two arms sized for 90%, the log-rank test has a power of "
        f"{powers.min():.1%} to {powers.max():.1%}. gsDesign's example needs "
        f"{example['patients']:.0f} patients and {math.ceil(example['exact'])} events. The exact "
        f"interval is {shorter_by.sel(case='N = 2'):.0%} shorter than the chi-square one at 2 "
        f"failures, and {shorter_by.sel(case='N = 30'):.0%} at 30."
    )


def table(result: Any) -> Any:
    """The patients that each formula asks for, and how much shorter the exact interval is."""
    checks = {f"power: {name}": name for name in ("exact", *TRANSFORMS)}
    checks |= {f"{name}: events": name for name in FORMULAS}
    rows = result["patients"].sel(check=list(checks)).to_pandas().rename(columns=checks)
    rows = rows.map("{:.0f} patients".format, na_action="ignore")
    rows["exact interval shorter by"] = _shorter_by(result).to_pandas().map("{:.1%}".format)
    return rows.fillna("").reset_index()


tables = [
    {
        "title": "One arm: true size and power, where 0.05 and 0.8 were asked for",
        "rows": ["quantity", "case"],
        "columns": "test",
        "select": {"quantity": ["size", "power"]},
    },
    {
        "title": "Two arms: power, where 0.9 was asked for",
        "rows": ["case", "formula"],
        "columns": "key",
        "select": {"key": ["log-rank", "log-Wald"]},
    },
    {
        "title": "Coverage of 95% intervals in a fleet that expects N failures",
        "rows": "case",
        "columns": "check",
        "select": {"check": ["exact coverage", "chi-square coverage"]},
    },
]
figures = [
    {
        "title": f"One arm: the true {quantity}, where {asked} was asked for",
        "x": "case",
        "ylabel": quantity,
        "select": {
            "case": list(ONE_ARM),
            "check": [f"{quantity}: {name}" for name in ("exact", *TRANSFORMS)],
        },
    }
    for quantity, asked in {"size": ALPHA, "power": 1 - BETA}.items()
]
