"""The 2007 Elsevier article on a locally optimal test under type-I censoring.

table-1.csv and table-2.csv hold its two tables as printed.
"""

import csv
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import explife as el

from common import Checks, power_check
from published import beside, printed_power

# The article prints six decimals, from arithmetic that is good to a few units in the last.
CRITICAL, POWER = 2e-6, 5e-6
# Table 3, from Nelson (1982): failures, total time, then the printed MLE, Y - N theta0, decision.
FLUID = [
    (9, 21.9052, "2.43391", "-14.0948", "0"),
    (9, 15.4952, "1.72169", "-20.5048", "1"),
    (10, 17.48, "1.748", "-22.52", "1"),
    (10, 20.23, "2.023", "-19.77", "1"),
    (7, 26.2355, "3.74793", "-1.7645", "0"),
    (8, 32.6304, "4.0788", "0.6304", "0"),
]


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name(name).read_text().splitlines()))


def _design(row: dict[str, str]) -> el.TypeI:
    return el.TypeI(int(row["m"]), math.log(int(row["exp_R"])))


def _table_1(row: dict[str, str]) -> Checks:
    design, alpha = _design(row), float(row["alpha"])
    test = partial(el.mean_test, design, 1, alpha=alpha, statistic="locally-optimal")
    exact, rough = test(), test(method="asymptotic")
    notes = beside(row["printed_exact"], exact.critical_value, CRITICAL)
    return {
        "locally-optimal critical value": el.Check(design, 1, exact.rejects, alpha, notes=notes),
        "asymptotic critical value": power_check(
            rough, 1, **beside(row["printed_asymptotic"], rough.critical_value, CRITICAL)
        ),
    }


def _table_2(row: dict[str, str]) -> Checks:
    theta, checks = float(row["theta"]), {}
    for statistic in ("locally-optimal", "mle"):
        column = f"printed_{statistic.replace('-', '_')}"
        test = partial(el.mean_test, _design(row), 1, statistic=statistic)
        checks[f"{statistic} power"] = printed_power(row[column], test(), theta, POWER)
        if printed := row[f"{column}_asymptotic"]:
            rough = test(method="asymptotic")
            notes = beside(printed, rough.approximate_power(theta), POWER)
            checks[f"{statistic} claimed power"] = power_check(rough, theta, **notes)
    return checks | {"efficiency": _efficiency(_design(row), theta, row["printed_efficiency"])}


def _efficiency(design: el.TypeI, theta: float, printed: str) -> el.Check:
    """The locally optimal test's lead over the MLE test's power. The lead is what is simulated."""
    optimal, mle = (el.mean_test(design, 1, statistic=name) for name in ("locally-optimal", "mle"))
    power = mle.power(theta)
    lead = optimal.power(theta) - power
    # The article divides its own printed powers, so this entry inherits the allowance of both.
    notes = beside(printed, lead / power, 2 * POWER / power)
    return el.Check(
        design, theta, lambda runs: 1 * optimal.rejects(runs) - mle.rejects(runs), lead, notes=notes
    )


def _critical_values(design: el.TypeI, theta0: float, mle: str, optimal: str) -> Checks:
    checks = {}
    as_printed: dict[Any, str] = {"mle": mle, "locally-optimal": optimal}
    for statistic, printed in as_printed.items():
        test = el.mean_test(design, theta0, statistic=statistic)
        notes = beside(printed, test.critical_value, theta0 * CRITICAL)
        checks[f"{statistic} critical value"] = el.Check(
            design, theta0, test.rejects, 0.05, notes=notes
        )
    return checks


def _decisions(
    design: el.TypeI, theta0: float, observed: el.Outcome, printed: tuple[str, ...]
) -> Checks:
    mle, score, by_mle, by_score = printed
    test = partial(el.mean_test, design, theta0)
    return {
        "estimate": beside(mle, observed.mle),
        "statistic": beside(score, observed.total_time - theta0 * observed.failures),
        "mle rejects": beside(by_mle, test().rejects(observed)),
        "locally-optimal rejects": beside(
            by_score, test(statistic="locally-optimal").rejects(observed)
        ),
    }


_FIRST, _SECOND = (el.TypeI(20, math.log(2)), 1), (el.TypeI(10, 4 * math.log(4)), 4)
CASES: dict[str, Callable[[], Checks]] = {
    **{
        "Table 1: m={m}, R=ln {exp_R}, alpha={alpha}".format(**row): partial(_table_1, row)
        for row in _rows("table-1.csv")
    },
    **{
        "Table 2: m={m}, R=ln {exp_R}, theta={theta}".format(**row): partial(_table_2, row)
        for row in _rows("table-2.csv")
    },
    "Paper: Example 1": partial(_critical_values, *_FIRST, "0.614412", "-5.228337"),
    **{
        f"Paper: Example 1, {n} failures": partial(
            _decisions, *_FIRST, el.Outcome(n, 0.66 * n), ("0.660", score, "0", rejects)
        )
        for n, score, rejects in ((15, "-5.1", "0"), (16, "-5.44", "1"))
    },
    "Paper: Example 2": partial(_critical_values, *_SECOND, "2.148408", "-17.30455"),
    **{
        f"Paper: Example 2, group {group}": partial(
            _decisions, *_SECOND, el.Outcome(n, y), (mle, score, rejects, rejects)
        )
        for group, (n, y, mle, score, rejects) in enumerate(FLUID, 1)
    },
}
