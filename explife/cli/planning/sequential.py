"""`explife plan sequential` and `explife power sequential`: truncated sequential tests."""

import math
from typing import Literal

import click

import explife as el
from explife.cli import options
from explife.cli.options import listed, words
from explife.cli.planning.risks import consumer_risk, mean_options, risk_options
from explife.cli.planning.scenarios import Checks, Scenario, over_scenarios
from explife.presenting.terminal import Record, Rounded, format_cell


@click.command("sequential")
@mean_options
@risk_options
@listed("--method", parse=words, default="exact", help="exact, or wald for his approximation.")
@listed(
    "--max-failures", help="The failure that always rejects.  [default: twice the fixed plan's]"
)
@over_scenarios
def plan_sequential(
    theta0: float,
    theta1: float,
    alpha: float,
    beta: float | None,
    power: float | None,
    method: Literal["exact", "wald"],
    max_failures: int | None,
) -> Scenario:
    """A truncated sequential test, in total time on test.

    \b
    Example:
      explife plan sequential --theta0 5 --theta1 2 --plot chart.png --curve chart
    """
    from analytic.inference.sequential import boundary_digits

    test = el.sequential_plan(
        theta0,
        theta1,
        alpha=alpha,
        beta=consumer_risk(beta, power),
        method=method,
        max_failures=max_failures,
    )
    digits = boundary_digits(test)
    row: Record = {
        "theta0": Rounded.to(digits, test.theta0),
        "theta1": Rounded.to(digits, test.theta1),
    }
    row |= {"alpha": test.alpha, "beta": test.beta, "method": test.method}
    row |= {"size": test.size, "power": test.power(theta1)}
    row["expected_total_time"] = test.expected_total_time(theta0)
    row["expected_failures"] = test.expected_failures(theta0)
    return Scenario(
        row,
        test.summary,
        test,
        lambda: _checks(test, size=theta0, power=theta1),
        _boundary_rows(test, digits),
    )


@click.command("sequential")
@options.boundaries
@listed("--theta", required=True, help="The true mean life.")
@over_scenarios
def power_sequential(
    accept: tuple[float, ...] | None, reject: tuple[float, ...] | None, theta: float
) -> Scenario:
    """A sequential test with tabulated boundaries.

    \b
    Example:
      explife power sequential --accept 2.62,4.24,5.86,6.48 --reject 0,0,0.62,2.24 --theta 1,2.5
    """
    if accept is None or reject is None:
        raise click.UsageError("give both --accept and --reject")
    test = el.sequential_test(accept=accept, reject=reject)
    row = {"theta": theta, "power": test.power(theta)}
    row["expected_total_time"] = test.expected_total_time(theta)
    row["expected_failures"] = test.expected_failures(theta)
    summary = (
        f"When the mean life is {format_cell(theta)}, the test rejects with probability "
        f"{row['power']:.5g}, after a mean total time of {row['expected_total_time']:.5g}."
    )
    return Scenario(row, summary, test, lambda: _checks(test, power=theta))


def _checks(test: "el.SequentialTest", **means: float) -> Checks:
    checks = {}
    for name, theta in means.items():
        checks[name] = el.Check(test, theta, test.rejects, test.power(theta))
        checks[f"total_time_with_{name}"] = el.Check(
            test, theta, lambda runs: runs.total_time, test.expected_total_time(theta)
        )
    return checks


def _boundary_rows(test: "el.SequentialTest", digits: int) -> list[Record]:
    pairs = zip([*test.reject, math.inf], [*test.accept, 0], strict=True)
    return [
        {
            "failures": k,
            "reject_up_to": Rounded.to(digits, reject) if reject else None,
            "accept_at": Rounded.to(digits, accept) if accept else None,
        }
        for k, (reject, accept) in enumerate(pairs)
    ]
