"""The columns that describe each kind of test, and how to check them by simulation."""

import math
from dataclasses import dataclass, field
from typing import Any

import explife as el
from explife.cli.output import Row


@dataclass(frozen=True)
class Scenario:
    """One answer. `checks` has the arguments of a `Check` for each number to simulate."""

    row: Row
    summary: str
    test: Any
    checks: dict[str, tuple[Any, ...]]
    details: list[Row] = field(default_factory=list)


def critical_columns(value: Any) -> Row:
    if isinstance(value, tuple):
        return {"critical_low": value[0], "critical_high": value[1]}
    return {"critical_value": value}


def design_columns(design: Any) -> Row:
    sizes = ("units", "failures", "duration")
    return {name: getattr(design, name) for name in sizes if hasattr(design, name)}


def mean_scenario(test: Any, theta1: float, summary: str, **more: Any) -> Scenario:
    """The columns and checks of any test of one mean."""
    design, theta0 = test.design, test.theta0
    row = {"theta0": theta0, "theta1": theta1, "alpha": test.alpha, **design_columns(design)}
    row |= {**critical_columns(test.critical_value), "size": test.size, "power": test.power(theta1)}
    row["expected_failures"] = el.expected_failures(design, theta0)
    row["expected_duration"] = el.expected_duration(design, theta0)

    def rejection(theta: float) -> tuple[Any, ...]:
        if not test.conditional:
            return design, theta, test.rejects, test.power(theta)
        # Runs with no failure still count in a simulation, and they never reject.
        stops_empty = hasattr(design, "duration") and getattr(design, "stop", "") != "last"
        some = -math.expm1(-design.units * design.duration / theta) if stops_empty else 1
        return design, theta, test.rejects, test.power(theta) * some

    given = "_times_chance_of_a_failure" * test.conditional
    checks = {f"size{given}": rejection(theta0), f"power{given}": rejection(theta1)}
    checks["duration"] = (design, theta0, lambda runs: runs.elapsed, row["expected_duration"])
    return Scenario(row | more, summary, test, checks)


def ratio_scenario(test: Any, ratio: float, summary: str, **more: Any) -> Scenario:
    designs = test.design1, test.design2
    row = {"ratio": ratio, "alpha": test.alpha}
    row |= {"failures1": designs[0].failures, "failures2": designs[1].failures}
    row |= {
        **critical_columns(test.critical_value),
        "size": test.size,
        "power": test.power(ratio, 1),
    }
    checks = {
        "size": (designs, (test.ratio0, 1), test.rejects, row["size"]),
        "power": (designs, (ratio, 1), test.rejects, row["power"]),
    }
    return Scenario(row | more, summary, test, checks)


def sequential_checks(test: Any, theta: float, name: str) -> dict[str, tuple[Any, ...]]:
    time = (test, theta, lambda runs: runs.total_time, test.expected_total_time(theta))
    return {name: (test, theta, test.rejects, test.power(theta)), f"total_time_with_{name}": time}


def boundary_rows(test: Any) -> list[Row]:
    pairs = zip([*test.reject, math.inf], [*test.accept, None], strict=True)
    return [
        {"failures": k, "reject_up_to": reject or None, "accept_at": accept}
        for k, (reject, accept) in enumerate(pairs)
    ]
