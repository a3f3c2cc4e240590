"""`explife plan`: the smallest test that meets a requirement."""

from __future__ import annotations

import click

import explife as el
from explife.cli import answers, options
from explife.cli.answers import Scenario
from explife.cli.options import listed, words
from explife.cli.output import Row, Shown, cell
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
@listed(
    "--statistic",
    parse=words,
    default="mle",
    help="mle, locally-optimal, count or likelihood-ratio.",
)
@options.one_of(
    "--duration-at",
    choices="theta0 theta1",
    default="theta0",
    help="The mean life at which a type-ii plan must fit --duration.",
)
@options.one_of(
    "--duration-method",
    choices="exact logarithmic",
    default="exact",
    help="How a type-ii plan finds its mean duration; logarithmic is PASS's approximation.",
)
@over_scenarios
def mean(
    theta0: float,
    theta1: float,
    alpha: float,
    beta: float | None,
    power: float | None,
    censoring: str,
    units: int | None,
    duration: float | None,
    replace: bool,
    stop: str | None,
    statistic: str,
    duration_at: str,
    duration_method: str,
) -> Scenario:
    """A test of one mean life that keeps both risks.

    \b
    Examples:
      explife plan mean --theta0 5 --theta1 2 --censoring type-i,hybrid --units 30
      explife plan mean --theta0 5 --theta1 2 --censoring type-ii --duration 1 --alpha 0.01,0.05,0.1
    """
    for kind, option in (
        ("hybrid", "stop"),
        ("type-ii", "duration_at"),
        ("type-ii", "duration_method"),
    ):
        if kind not in click.get_current_context().params["censoring"]:
            options.refuse_unused(f"without --censoring {kind}", option)
    found = el.plan(
        theta0,
        theta1,
        alpha=alpha,
        beta=beta_of(beta, power),
        censoring=censoring,
        units=units,
        duration=duration,
        replace=replace,
        statistic=statistic,
        duration_at=duration_at,
        stop=stop or "first",
        duration_method=duration_method if censoring == "type-ii" else "exact",
    )
    named = {"censoring": censoring, "statistic": statistic}
    return answers.mean_scenario(found, found.theta1, found.summary, named)


@plan.command()
@listed("--ratio", required=True, help="The ratio theta1 / theta2 to detect.")
@listed("--ratio0", default=1, help="The ratio under the null hypothesis.")
@risks
@listed("--alternative", parse=words, default="two-sided", help="less, greater or two-sided.")
@listed("--allocation", default=1, help="The second sample's size over the first's.")
@listed("--duration", help="Find the units for two type-I tests this long, in place of failures.")
@listed("--theta2", help="With --duration: the second sample's mean life.")
@options.replace
@over_scenarios
def ratio(
    ratio: float,
    ratio0: float,
    alpha: float,
    beta: float | None,
    power: float | None,
    alternative: str,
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
    found = el.ratio_plan(
        ratio,
        alpha=alpha,
        beta=beta_of(beta, power),
        alternative=alternative,
        allocation=allocation,
        ratio0=ratio0,
        duration=duration,
        theta2=theta2,
        replace=replace,
    )
    return answers.ratio_scenario(found, found.ratio, theta2, found.summary, {})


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
def width(
    theta: float,
    width: float | None,
    failures: int | None,
    confidence: float | None,
    quantity: str,
    at: float | None,
    side: str,
    censored: float,
) -> Scenario:
    """A type-II test for an interval of a given width.

    \b
    Example:
      explife plan width --width 0.1 --theta 1 --quantity percentile --at 20%,30%,40% --censored 20%
    """
    if width is None and failures is None:
        raise click.UsageError("give --width, --failures or both")
    if width is not None and failures is not None:
        options.refuse_unused("when --width and --failures decide it", "confidence")
    elif confidence is None:
        confidence = 0.95
    found = el.width_plan(
        width,
        theta,
        quantity=quantity,
        at=at,
        confidence=confidence,
        side=side,
        censored=censored,
        failures=failures,
    )
    names = ("theta", "quantity", "at", "confidence", "failures", "units", "low", "high", "width")
    row = {name: value for name in names if (value := getattr(found, name)) is not None}
    design, theta, level = found.design, found.theta, found.confidence

    def covers(runs: el.Outcome) -> object:
        return el.interval(runs, design, confidence=level, side=found.side).covers(theta)

    alternative = {"lower": "greater", "upper": "less"}.get(found.side, found.side)
    dual = el.mean_test(design, theta, alpha=1 - level, alternative=alternative)
    return Scenario(
        row, found.summary, dual, lambda: {"coverage": el.Check(design, theta, covers, level)}
    )


@plan.command()
@listed("--theta", help="The mean life to demonstrate.")
@listed("--reliability", parse=options.shares, help="In its place, the chance of surviving...")
@listed("--mission", help="...a mission of this length.")
@listed("--confidence", parse=options.shares, default=0.9, help="As in 0.9 or 90%.")
@listed("--failures", default=0, help="The failures allowed.")
@listed("--units", help="The units on test at once, with replacement.  [default: 1]")
@listed("--duration", help="The time at hand; the units are then found.")
@over_scenarios
def demonstration(
    theta: float | None,
    reliability: float | None,
    mission: float | None,
    confidence: float,
    failures: int,
    units: int | None,
    duration: float | None,
) -> Scenario:
    """The time on test, or the units, to demonstrate a mean life or a reliability.

    \b
    Examples:
      explife plan demonstration --theta 1000 --failures 0:3 --units 10
      explife plan demonstration --reliability 99% --mission 100 --duration 500,1000
    """
    from analytic.planning import demonstration as sizing

    row: Row = {}
    if theta is not None:
        options.refuse_unused("beside --theta", "reliability", "mission")
        goal = f"a mean life of {theta:.15g}"
    elif reliability is not None and mission is not None:
        theta = sizing.mean_for_reliability(reliability, mission)
        row = {"reliability": Shown.to(15, reliability), "mission": mission}
        goal = (
            f"a reliability of {100 * reliability:.13g}% at time {mission:.15g}, which is a mean "
            f"life of {cell(theta)},"
        )
    else:
        raise click.UsageError("give --theta, or both --reliability and --mission")
    total = el.demonstration_time(theta, confidence=confidence, failures=failures)
    if duration is None:
        units = 1 if units is None else units
        design = el.TypeI(units, total / max(units, 1), replace=True)
        level = confidence
    else:
        options.refuse_unused("when --duration decides it", "units")
        design = el.TypeI(sizing.units_for(total, duration), duration, replace=True)
        level = sizing.demonstrated_confidence(design, theta, failures)
    row |= {"theta": theta, "confidence": confidence, "failures": failures, "units": design.units}
    row["duration"] = Shown.to(15, duration) if duration else Shown.at_least(design.duration)
    row["total_time"] = Shown.at_least(design.units * duration if duration else total)
    if duration is not None:
        row |= {"total_time_needed": Shown.at_least(total), "true_confidence": level}
    procedure = el.TypeI(design.units, float(cell(row["duration"])), replace=True).procedure(
        digits=15
    )
    summary = (
        f"{procedure}, a total time of {cell(row['total_time'])}; a failure count of at most "
        f"{failures} demonstrates {goal} with {100 * confidence:.13g}% confidence."
    )
    # The count test whose size is the confidence fails the product exactly when this plan does.
    alpha = min(level + 1e-9 * (1 - level), 1 - 1e-15)
    test = el.mean_test(design, theta, alpha=alpha, statistic="count")

    def checks() -> dict[str, el.Check]:
        passing = el.Check(design, theta, lambda runs: runs.failures <= failures, 1 - level)
        return {"chance_of_passing": passing}

    return Scenario(row, summary, test, checks)


@plan.command()
@means
@risks
@listed("--method", parse=words, default="exact", help="exact, or wald for his approximation.")
@listed(
    "--max-failures", help="The failure that always rejects.  [default: twice the fixed plan's]"
)
@over_scenarios
def sequential(
    theta0: float,
    theta1: float,
    alpha: float,
    beta: float | None,
    power: float | None,
    method: str,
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
        beta=beta_of(beta, power),
        method=method,
        max_failures=max_failures,
    )
    digits = boundary_digits(test)
    row: Row = {"theta0": Shown.to(digits, test.theta0), "theta1": Shown.to(digits, test.theta1)}
    row |= {"alpha": test.alpha, "beta": test.beta, "method": test.method}
    row |= {"size": test.size, "power": test.power(theta1)}
    row["expected_total_time"] = test.expected_total_time(theta0)
    row["expected_failures"] = test.expected_failures(theta0)
    return Scenario(
        row,
        test.summary,
        test,
        lambda: answers.sequential_checks(test, size=theta0, power=theta1),
        answers.boundary_rows(test, digits),
    )
