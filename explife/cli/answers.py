"""The columns that describe each kind of test, and how to check them by simulation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import explife as el
from explife.cli.output import Row, Shown

if TYPE_CHECKING:
    Test = el.MeanTest | el.RatioTest | el.SequentialTest
    Checks = dict[str, el.Check]


@dataclass(frozen=True)
class Scenario:
    """One answer. `checks()` gives the numbers to simulate.

    A plot draws `test`, at the second mean life `theta2` if it compares timed tests.
    """

    row: Row
    summary: str
    test: Test
    checks: Callable[[], Checks]
    details: list[Row] = field(default_factory=list)
    theta2: float | None = None


def design_columns(design: el.Design | None, digits: int, suffix: str = "") -> Row:
    row = {name: getattr(design, name, None) for name in ("units", "failures", "duration")}
    if row["duration"] is not None:
        row["duration"] = Shown.to(digits, row["duration"])
    return {name + suffix: value for name, value in row.items() if value is not None}


def _critical_columns(
    value: float | tuple[float, float], printed: float | tuple[float, float], digits: int
) -> Row:
    if isinstance(value, tuple) and isinstance(printed, tuple):
        low, high = (Shown.to(digits, *pair) for pair in zip(value, printed, strict=True))
        return {"critical_low": low, "critical_high": high}
    assert not isinstance(value, tuple) and not isinstance(printed, tuple)
    return {"critical_value": Shown.to(digits, value, printed)}


def mean_scenario(test: el.MeanTest, theta1: float, summary: str, more: Row) -> Scenario:
    """The columns and checks of any test of one mean."""
    from analytic.inference.mean_tests import printed_rule

    design, theta0, printed = test.design, test.theta0, printed_rule(test, theta1)
    digits = printed.digits
    row: Row = {"theta0": Shown.to(digits, theta0), "theta1": Shown.to(digits, theta1)}
    row |= {"alpha": test.alpha, **design_columns(design, digits)}
    row |= _critical_columns(test.critical_value, printed.critical_value, digits)
    row |= {"size": test.size, "power": test.power(theta1)}
    row["expected_failures"] = el.expected_failures(design, theta0)
    row["expected_duration"] = el.expected_duration(design, theta0)

    def rejection(theta: float) -> el.Check:
        # Runs with no failure still count in a simulation, and they never reject.
        some = el.expect(design, theta, lambda runs: runs.failures > 0) if test.conditional else 1
        return el.Check(design, theta, test.rejects, test.power(theta) * some)

    def checks() -> Checks:
        given = "_times_chance_of_a_failure" * test.conditional
        elapsed = el.Check(design, theta0, lambda runs: runs.elapsed, row["expected_duration"])
        return {
            f"size{given}": rejection(theta0),
            f"power{given}": rejection(theta1),
            "duration": elapsed,
        }

    return Scenario(row | more, summary, test, checks)


def ratio_scenario(
    test: el.RatioTest, ratio: float, theta2: float | None, summary: str, more: Row
) -> Scenario:
    """`theta2` is None if both tests end at a fixed failure, since only the ratio matters then."""
    designs, second = (test.design1, test.design2), theta2 or 1
    row: Row = {"ratio": ratio, "alpha": test.alpha}
    if theta2 is None:
        digits = test._digits(test.ratio0, ratio)
        row |= {f"failures{i}": getattr(one, "failures", None) for i, one in enumerate(designs, 1)}
        row |= _critical_columns(test.critical_value, test.critical_value, digits)
    else:
        # A table's durations are the user's own, so they are shown in full.
        row |= {"theta2": theta2, "method": test.method}
        row |= design_columns(designs[0], 15, "1") | design_columns(designs[1], 15, "2")
    row |= {"size": test.size, "power": test.power(ratio * second, second)}

    def checks() -> Checks:
        def rejection(at: float) -> el.Check:
            means = at * second, second
            return el.Check(designs, means, test.rejects, test.power(*means))

        # For timed tests the size is the greatest over all means, and not a value at these.
        return {
            "size" if theta2 is None else "size_at_theta2": rejection(test.ratio0),
            "power": rejection(ratio),
        }

    return Scenario(row | more, summary, test, checks, theta2=theta2)


def sequential_checks(test: el.SequentialTest, **means: float) -> Checks:
    checks = {}
    for name, theta in means.items():
        checks[name] = el.Check(test, theta, test.rejects, test.power(theta))
        checks[f"total_time_with_{name}"] = el.Check(
            test, theta, lambda runs: runs.total_time, test.expected_total_time(theta)
        )
    return checks


def boundary_rows(test: el.SequentialTest, digits: int) -> list[Row]:
    pairs = zip([*test.reject, math.inf], [*test.accept, 0], strict=True)
    return [
        {
            "failures": k,
            "reject_up_to": Shown.to(digits, reject) if reject else None,
            "accept_at": Shown.to(digits, accept) if accept else None,
        }
        for k, (reject, accept) in enumerate(pairs)
    ]
