"""`explife plan`: the smallest test that meets a requirement."""

from typing import Any

import click

import explife as el
from explife.cli import answers, options
from explife.cli.answers import Scenario
from explife.cli.options import listed, words
from explife.cli.output import cell
from explife.cli.scenarios import over_scenarios

risks = options.together(
    listed("--alpha", parse=options.shares, default=0.05, help="The producer's risk."),
    listed("--beta", parse=options.shares, help="The consumer's risk.  [default: 0.05]"),
    listed("--power", parse=options.shares, help="1 - beta, in place of --beta."),
)
means = options.together(
    listed("--theta0", required=True, help="The mean life under the null hypothesis."),
    listed("--theta1", required=True, help="The mean life to detect."),
)


def beta_of(beta: float | None, power: float | None) -> float:
    if power is None:
        return 0.05 if beta is None else beta
    options.refuse_unused("beside --power", "beta")
    return round(1 - power, 15)


@click.group()
def plan() -> None:
    """Size a life test.

    An option marked LIST takes values such as 0.01,0.05 or 10:40:10, and every combination gets
    a row.

    \b
    Examples:
      explife plan mean --theta0 5 --theta1 2 --censoring type-i --duration 1 --verify
      explife plan demonstration --theta 1000 --confidence 90% --failures 0:3
    """


@plan.command()
@means
@risks
@listed("--censoring", parse=words, required=True, help="type-i, type-ii or hybrid.")
@listed("--units", help="The units at hand.")
@listed("--duration", help="The time at hand; under type-ii, on average.")
@options.replace
@options.stop
@listed("--statistic", parse=words, default="mle", help="mle, locally-optimal or count.")
@options.one_of(
    "--duration-at",
    choices="theta0 theta1",
    default="theta0",
    help="The mean life at which a type-ii plan must fit --duration.",
)
@over_scenarios
def mean(beta: float | None, power: float | None, stop: str | None, **request: Any) -> Scenario:
    """A test of one mean life that keeps both risks.

    \b
    Examples:
      explife plan mean --theta0 5 --theta1 2 --censoring type-i,hybrid --units 30
      explife plan mean --theta0 5 --theta1 2 --censoring type-ii --duration 1 --alpha 0.01,0.05,0.1
    """
    for kind, option in (("hybrid", "stop"), ("type-ii", "duration_at")):
        if kind not in click.get_current_context().params["censoring"]:
            options.refuse_unused(f"without --censoring {kind}", option)
    found = el.plan(beta=beta_of(beta, power), stop=stop or "first", **request)
    named = {name: request[name] for name in ("censoring", "statistic")}
    return answers.mean_scenario(found, found.theta1, found.summary, **named)


@plan.command()
@listed("--ratio", required=True, help="The ratio theta1 / theta2 to detect.")
@listed("--ratio0", default=1, help="The ratio under the null hypothesis.")
@risks
@listed("--alternative", parse=words, default="two-sided", help="less, greater or two-sided.")
@listed("--allocation", default=1, help="The second sample's failures over the first's.")
@over_scenarios
def ratio(beta: float | None, power: float | None, **request: Any) -> Scenario:
    """A comparison of two mean lives that keeps both risks.

    \b
    Example:
      explife plan ratio --ratio 1.3,1.5,2 --power 90%
    """
    found = el.ratio_plan(beta=beta_of(beta, power), **request)
    return answers.ratio_scenario(found, found.ratio, found.summary)


@plan.command()
@listed("--theta", required=True, help="The mean life that you expect.")
@listed("--width", help="The width of the interval.")
@listed("--failures", help="With this, the width is found; with --width too, the confidence.")
@listed("--confidence", parse=options.shares, help="As in 0.9 or 90%.  [default: 0.95]")
@listed("--quantity", parse=words, default="mean", help="mean, rate, reliability or percentile.")
@listed("--at", help="The mission time of a reliability, or the fraction of a percentile.")
@listed("--side", parse=words, default="two-sided", help="two-sided, lower or upper.")
@listed("--censored", default=0, help="The share of units that will not have failed.")
@over_scenarios
def width(confidence: float | None, **request: Any) -> Scenario:
    """A type-II test for an interval of a given width.

    \b
    Example:
      explife plan width --width 0.1 --theta 1 --quantity percentile --at 20%,30%,40% --censored 20%
    """
    if request["width"] is None and request["failures"] is None:
        raise click.UsageError("give --width, --failures or both")
    if request["width"] is not None and request["failures"] is not None:
        options.refuse_unused("when --width and --failures decide it", "confidence")
    elif confidence is None:
        confidence = 0.95
    found = el.width_plan(confidence=confidence, **request)
    names = ("theta", "quantity", "at", "confidence", "failures", "units", "low", "high", "width")
    row = options.given(**{name: getattr(found, name) for name in names})
    design, theta, level = found.design, found.theta, found.confidence

    def covers(runs: Any) -> Any:
        return el.interval(runs, design, confidence=level, side=found.side).covers(theta)

    alternative = {"lower": "greater", "upper": "less"}.get(found.side, found.side)
    dual = el.mean_test(design, theta, alpha=1 - level, alternative=alternative)
    return Scenario(row, found.summary, dual, {"coverage": (design, theta, covers, level)})


@plan.command()
@listed("--theta", required=True, help="The mean life to demonstrate.")
@listed("--confidence", parse=options.shares, default=0.9, help="As in 0.9 or 90%.")
@listed("--failures", default=0, help="The failures allowed.")
@listed("--units", default=1, help="The units on test at once, with replacement.")
@over_scenarios
def demonstration(theta: float, confidence: float, failures: int, units: int) -> Scenario:
    """The time on test that demonstrates a mean life.

    \b
    Example:
      explife plan demonstration --theta 1000 --failures 0:3 --units 10
    """
    total = el.demonstration_time(theta, confidence=confidence, failures=failures)
    design = el.TypeI(units, total / max(units, 1), replace=True)
    row = {"theta": theta, "confidence": confidence, "failures": failures, "units": units}
    summary = (
        f"{design.procedure()}, a total time of {cell(total)}; a failure count of at most "
        f"{failures} demonstrates a mean life of {cell(theta)} with {cell(100.0 * confidence)}% "
        "confidence."
    )
    # The count test whose size is the confidence fails the product exactly when this plan does.
    test = el.mean_test(
        design, theta, alpha=confidence + 1e-9 * (1 - confidence), statistic="count"
    )
    passing = (design, theta, lambda runs: runs.failures <= failures, 1 - confidence)
    row |= {"duration": design.duration, "total_time": total}
    return Scenario(row, summary, test, {"chance_of_passing": passing})


@plan.command()
@means
@risks
@listed("--method", parse=words, default="exact", help="exact, or wald for his approximation.")
@listed(
    "--max-failures", help="The failure that always rejects.  [default: twice the fixed plan's]"
)
@over_scenarios
def sequential(beta: float | None, power: float | None, **request: Any) -> Scenario:
    """A truncated sequential test, in total time on test.

    \b
    Example:
      explife plan sequential --theta0 5 --theta1 2 --plot chart.png --curve chart
    """
    test = el.sequential_plan(beta=beta_of(beta, power), **request)
    theta0, theta1 = test.theta0, test.theta1
    row = {name: getattr(test, name) for name in ("theta0", "theta1", "alpha", "beta", "method")}
    row |= {"size": test.size, "power": test.power(theta1)}
    row["expected_total_time"] = test.expected_total_time(theta0)
    row["expected_failures"] = test.expected_failures(theta0)
    checks = answers.sequential_checks(test, theta0, "size")
    checks |= answers.sequential_checks(test, theta1, "power")
    return Scenario(row, test.summary, test, checks, answers.boundary_rows(test))
