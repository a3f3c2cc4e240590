"""`explife plan ratio` and `explife power ratio`: comparisons of two mean lives."""

import dataclasses
import warnings
from typing import TYPE_CHECKING, Literal, TypeVar

import click

import explife as el
from explife.cli import options
from explife.cli.designs import DesignOptions
from explife.cli.options import listed, words
from explife.cli.planning.risks import (
    consumer_risk,
    level_options,
    risk_options,
    solve_for,
    split_detectable,
)
from explife.cli.planning.scenarios import (
    Checks,
    Scenario,
    critical_columns,
    design_columns,
    over_scenarios,
)
from explife.presenting.terminal import Record, Rounded, format_cell

if TYPE_CHECKING:
    from analytic.inference.comparison.methods import MethodName
    from analytic.validate import Alternative


Number = TypeVar("Number", int, float)
# What "none" parses to: the second sample lacks a stopping limit that the first one has.
_NO_LIMIT = -1


def _limits(text: object) -> list[float]:
    return [_NO_LIMIT] if str(text).lower() == "none" else options.values(text)


def _second(first: Number | None, given: Number | None) -> Number | None:
    """The second sample's value, which by default is the first's."""
    return first if given is None else None if given == _NO_LIMIT else given


@click.command("ratio")
@listed("--ratio", required=True, help="The ratio theta1 / theta2 to detect.")
@listed("--ratio0", default=1, help="The ratio under the null hypothesis.")
@risk_options
@listed("--alternative", parse=words, default="two-sided", help="less, greater or two-sided.")
@listed("--allocation", default=1, help="The second sample's size over the first's.")
@listed("--duration", help="Find the units for two type-I tests this long, in place of failures.")
@listed("--theta2", help="With --duration: the second sample's mean life.")
@options.replace
@over_scenarios
def plan_ratio(
    ratio: float,
    ratio0: float,
    alpha: float,
    beta: float | None,
    power: float | None,
    alternative: "Alternative",
    allocation: float,
    duration: float | None,
    theta2: float | None,
    replace: bool,
) -> Scenario:
    """A comparison of two mean lives that keeps both risks.

    \b
    Examples:
      explife plan ratio --ratio 1.3,1.5,2 --power 90%
      explife plan ratio --ratio 0.2 --theta2 1000 --duration 500 --power 80% --alternative less
    """
    if duration is None:
        options.refuse_unused("without --duration", "theta2", "replace")
    elif theta2 is None:
        raise click.UsageError(
            "give --theta2: with a duration, the power depends on both mean lives"
        )
    plan = el.ratio_plan(
        ratio,
        alpha=alpha,
        beta=consumer_risk(beta, power),
        alternative=alternative,
        allocation=allocation,
        ratio0=ratio0,
        duration=duration,
        theta2=theta2,
        replace=replace,
    )
    return _scenario(plan, plan.ratio, theta2, plan.summary, {})


@click.command("ratio")
@listed("--ratio", help="The true ratio theta1 / theta2.")
@listed("--ratio0", default=1, help="The ratio under the null hypothesis.")
@listed("--theta2", help="The second sample's true mean life; needed with a duration.")
@level_options
@listed("--units", help="The units of the first sample; needed with a duration.")
@listed("--duration", help="It stops at this time (type I).")
@listed("--failures", help="It stops at this failure (type II); with --duration, a hybrid.")
@listed("--units2", help="The units of the second.  [default: the same]")
@listed(
    "--duration2", help="Its duration.  [default: the same; none for no deadline]", parse=_limits
)
@listed(
    "--failures2", help="Its failures.  [default: the same; none for no such stop]", parse=_limits
)
@options.replace
@options.stop
@options.removals
@listed("--alternative", parse=words, default="two-sided", help="less, greater or two-sided.")
@listed("--method", parse=words, default="exact", help="exact, binomial, f or likelihood-ratio.")
@over_scenarios
def power_ratio(
    ratio: float | None,
    ratio0: float,
    theta2: float | None,
    alpha: float | None,
    power: float | None,
    beta: float | None,
    units: int | None,
    duration: float | None,
    failures: int | None,
    units2: int | None,
    duration2: float | None,
    failures2: int | None,
    replace: bool,
    stop: Literal["first", "last"] | None,
    removals: tuple[int, ...] | None,
    alternative: "Alternative",
    method: "MethodName",
) -> Scenario:
    """A comparison of two mean lives.

    \b
    Examples:
      explife power ratio --ratio 1.3 --failures 20 --alternative greater
      explife power ratio --ratio 0.3 --theta2 2 --units 10 --duration 1 --method exact,f
    """
    from analytic import validate

    def design(units: int | None, duration: float | None, failures: int | None) -> "el.Design":
        if units is None and duration is None and failures is not None and removals is None:
            units = validate.count("failures", failures)  # more units only shorten the test
        return DesignOptions(None, units, duration, failures, stop, replace, removals).planned()

    second = _second(units, units2), _second(duration, duration2), _second(failures, failures2)
    designs = design(units, duration, failures), design(*second)
    if duration is None and second[1] is None:
        options.refuse_unused("when both tests end at a fixed failure", "theta2")
    elif theta2 is None:
        raise click.UsageError(
            "give --theta2: with a duration, the power depends on both mean lives"
        )

    def build(alpha: float) -> "el.RatioTest":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the true size is in the answer
            return el.ratio_test(
                *designs, alpha=alpha, alternative=alternative, ratio0=ratio0, method=method
            )

    test, risk = build(0.05 if alpha is None else alpha), consumer_risk(beta, power)
    extra_columns: Record = {}
    if solve_for("ratio", ratio, alpha, power, beta) == "alpha" and ratio is not None:
        test = build(test.required_alpha(ratio, beta=risk, theta2=theta2))
        extra_columns["alpha"] = Rounded.up(test.alpha)
    if ratio is None:
        ratio, extra_columns = split_detectable(
            "ratio", test.detectable_ratio(beta=risk, theta2=theta2)
        )
    name = "F" if method == "f" or (method == "exact" and theta2 is None) else method
    scenario = _scenario(test, ratio, theta2, "", extra_columns)
    if theta2 is None:
        tests = "With {failures1:,} and {failures2:,} failures,".format(**scenario.row)
        size = when = ""
    else:
        first, other = (one.procedure(digits=15) for one in designs)
        tests = (
            f"{first}, in each sample;"
            if first == other
            else f"{first}, and {other.removeprefix('Test ')};"
        )
        size, when = "at most ", f" and the second mean life is {format_cell(theta2)}"
    summary = (
        f"{tests} the {name} test ({alternative}) of a ratio of {format_cell(ratio0)} has a true "
        f"size of {size}{test.size:.5g}, and a power of {scenario.row['power']:.5g} when the ratio "
        f"is {format_cell(ratio)}{when}."
    )
    return dataclasses.replace(scenario, summary=summary)


def _scenario(
    test: "el.RatioTest", ratio: float, theta2: float | None, summary: str, extra_columns: Record
) -> Scenario:
    """The columns and checks of a test of two means.

    `theta2` is None if both tests end at a fixed failure, since only the ratio matters then.
    """
    from analytic.inference.comparison.ratio import critical_value_digits

    assert test.design1 is not None and test.design2 is not None
    designs, second = (test.design1, test.design2), theta2 or 1
    row: Record = {"ratio": ratio, "alpha": test.alpha}
    if theta2 is None:
        digits = critical_value_digits(test, test.ratio0, ratio)
        row |= {f"failures{i}": getattr(one, "failures", None) for i, one in enumerate(designs, 1)}
        row |= critical_columns(test.critical_value, test.critical_value, digits)
    else:
        # A table's durations are the user's own, so they are shown in full.
        row |= {"theta2": theta2, "method": test.method}
        row |= design_columns(designs[0], 15, "1") | design_columns(designs[1], 15, "2")
    row |= {"size": test.size, "power": test.power(ratio * second, second)}

    def checks() -> Checks:
        def rejection(at: float) -> "el.Check":
            means = at * second, second
            return el.Check(designs, means, test.rejects, test.power(*means))

        # For timed tests the size is the greatest over all means, and not a value at these.
        return {
            "size" if theta2 is None else "size_at_theta2": rejection(test.ratio0),
            "power": rejection(ratio),
        }

    return Scenario(row | extra_columns, summary, test, checks, theta2=theta2)
