"""`explife power`: what a given test can do."""

from __future__ import annotations

import dataclasses
import warnings
from typing import TypeVar

import click

import explife as el
from explife.cli import answers, options
from explife.cli.answers import Scenario
from explife.cli.designs import planned_design
from explife.cli.options import listed, words
from explife.cli.output import Row, Shown, cell
from explife.cli.plan import beta_of
from explife.cli.scenarios import over_scenarios

Number = TypeVar("Number", int, float)
# Stands for a way of stopping that the first sample has, and the second has not.
_NONE = -1

levels = options.together(
    listed("--alpha", parse=options.shares, help="The producer's risk.  [default: 0.05]"),
    listed(
        "--power",
        parse=options.shares,
        help="With this, whichever of the effect and --alpha is left out is found.",
    ),
    listed("--beta", parse=options.shares, help="1 - power, in place of --power."),
)


def _limits(text: object) -> list[float]:
    return [_NONE] if str(text).lower() == "none" else options.values(text)


def _second(first: Number | None, given: Number | None) -> Number | None:
    return first if given is None else None if given == _NONE else given


@click.group()
def power() -> None:
    """Find the true size and power of a given test.

    Given --power, these find the detectable effect or the alpha instead. An option marked LIST
    takes values such as 0.01,0.05 or 10:40:10, and every combination gets a row.

    \b
    Examples:
      explife power mean --theta0 2 --theta1 1 --units 10:40:10 --duration 1 --plot power.png
      explife power ratio --ratio 1.3 --failures 5,20,50,100:500:100
    """


@power.command()
@listed("--theta0", required=True, help="The mean life under the null hypothesis.")
@listed("--theta1", help="The true mean life.")
@levels
@listed("--units", help="The units on test.")
@listed("--duration", help="Stop at this time (type I).")
@listed("--failures", help="Stop at this failure (type II); with --duration, a hybrid.")
@options.one_of(
    "--censoring",
    choices="type-i type-ii hybrid progressive",
    metavar="KIND",
    help="Checked against the others.",
)
@options.replace
@options.stop
@options.removals
@listed("--alternative", parse=words, help="less, greater or two-sided.  [default: toward theta1]")
@listed(
    "--statistic",
    parse=words,
    default="mle",
    help="mle, locally-optimal, count, likelihood-ratio, neyman-pearson (the envelope) or bayes.",
)
@listed(
    "--method",
    parse=words,
    default="exact",
    help="exact, or an approximation: asymptotic, bartholomew, cornish-fisher or rac-start.",
)
@click.option(
    "--conditional", is_flag=True, help="Condition on at least one failure, as PASS does."
)
@options.prior
@over_scenarios
def mean(
    theta0: float,
    theta1: float | None,
    alpha: float | None,
    power: float | None,
    beta: float | None,
    alternative: str | None,
    statistic: str,
    method: str,
    conditional: bool,
    prior: tuple[float, float] | None,
    units: int | None,
    duration: float | None,
    failures: int | None,
    censoring: str | None,
    replace: bool,
    stop: str | None,
    removals: tuple[int, ...] | None,
) -> Scenario:
    """A test of one mean life.

    \b
    Examples:
      explife power mean --theta0 2 --theta1 1 --units 20 --duration 1 --statistic mle,count
      explife power mean --theta0 2 --power 90% --units 20 --failures 10 --duration 1
      explife power mean --theta0 2 --theta1 1 --removals 2,0*7,9 --statistic likelihood-ratio
    """
    from analytic.inference.mean_tests import printed_rule

    design = planned_design(
        units, duration, failures, removals, censoring=censoring, replace=replace, stop=stop
    )
    if "bayes" not in click.get_current_context().params["statistic"]:
        options.refuse_unused("without --statistic bayes", "prior")
    toward = "greater" if theta1 is not None and theta1 > theta0 else "less"
    unknown = _unknown("theta1", theta1, alpha, power, beta)

    def build(alpha: float) -> el.MeanTest:
        if statistic not in ("neyman-pearson", "bayes"):
            return el.mean_test(
                design,
                theta0,
                alpha=alpha,
                alternative=alternative or toward,
                statistic=statistic,
                method=method,
                conditional=conditional,
            )
        options.refuse_unused(
            f"with --statistic {statistic}", "alternative", "method", "conditional"
        )
        if statistic == "bayes":
            options.refuse_unused("with --statistic bayes", "alpha")
            if prior is None or unknown == "alpha":
                raise click.UsageError("--statistic bayes needs --prior, which decides its alpha")
            return el.bayes_test(design, theta0, shape=prior[0], scale=prior[1])
        if theta1 is None:
            raise click.UsageError("--statistic neyman-pearson needs --theta1")
        return el.neyman_pearson_test(design, theta0, theta1, alpha=alpha)

    test = build(0.05 if alpha is None else alpha)
    more: Row = {}
    if unknown == "alpha" and theta1 is not None:
        options.refuse_unused("when solving for alpha", "method")
        test = build(test.required_alpha(theta1, beta=beta_of(beta, power)))
        more["alpha"] = Shown.at_least(test.alpha)
    if theta1 is None:
        theta1, more = _split_pair("theta1", test.detectable_mean(beta=beta_of(beta, power)))
    if method != "exact":
        more["claimed_power"] = test.approximate_power(theta1)
    kind = "" if method == "exact" else f" with the approximate {method} critical value"
    printed = printed_rule(test, theta1)
    null, true = (cell(Shown.to(printed.digits, theta)) for theta in (theta0, theta1))
    rule = f"rejects if {printed.condition}" if printed.condition != "never" else "never rejects"
    summary = (
        f"{design.procedure(digits=printed.digits)}; the {statistic} test of a mean life of "
        f"{null}{kind} {rule}. It has a true size of {test.size:.5g}, and a power of "
        f"{test.power(theta1):.5g} when the mean life is {true}"
        f"{', given at least one failure' * conditional}."
    )
    return answers.mean_scenario(
        test, theta1, summary, {"statistic": statistic, "method": method} | more
    )


@power.command()
@listed("--ratio", help="The true ratio theta1 / theta2.")
@listed("--ratio0", default=1, help="The ratio under the null hypothesis.")
@listed("--theta2", help="The second sample's true mean life; needed with a duration.")
@levels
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
def ratio(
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
    stop: str | None,
    removals: tuple[int, ...] | None,
    alternative: str,
    method: str,
) -> Scenario:
    """A comparison of two mean lives.

    \b
    Examples:
      explife power ratio --ratio 1.3 --failures 20 --alternative greater
      explife power ratio --ratio 0.3 --theta2 2 --units 10 --duration 1 --method exact,f
    """

    def design(units: int | None, duration: float | None, failures: int | None) -> el.Design:
        if units is None and duration is None and failures is not None and removals is None:
            units = validate.count("failures", failures)  # more units only shorten the test
        return planned_design(units, duration, failures, removals, replace=replace, stop=stop)

    from analytic import validate

    second = _second(units, units2), _second(duration, duration2), _second(failures, failures2)
    designs = design(units, duration, failures), design(*second)
    if duration is None and second[1] is None:
        options.refuse_unused("when both tests end at a fixed failure", "theta2")
    elif theta2 is None:
        raise click.UsageError(
            "give --theta2: with a duration, the power depends on both mean lives"
        )

    def build(alpha: float) -> el.RatioTest:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the true size is in the answer
            return el.ratio_test(
                *designs, alpha=alpha, alternative=alternative, ratio0=ratio0, method=method
            )

    test, risk = build(0.05 if alpha is None else alpha), beta_of(beta, power)
    more: Row = {}
    if _unknown("ratio", ratio, alpha, power, beta) == "alpha" and ratio is not None:
        test = build(test.required_alpha(ratio, beta=risk, theta2=theta2))
        more["alpha"] = Shown.at_least(test.alpha)
    if ratio is None:
        ratio, more = _split_pair("ratio", test.detectable_ratio(beta=risk, theta2=theta2))
    name = "F" if method == "f" or (method == "exact" and theta2 is None) else method
    found = answers.ratio_scenario(test, ratio, theta2, "", more)
    if theta2 is None:
        tests, size, when = (
            "With {failures1:,} and {failures2:,} failures,".format(**found.row),
            "",
            "",
        )
    else:
        first, other = (one.procedure(digits=15) for one in designs)
        tests = (
            f"{first}, in each sample;"
            if first == other
            else f"{first}, and {other.removeprefix('Test ')};"
        )
        size, when = "at most ", f" and the second mean life is {cell(theta2)}"
    summary = (
        f"{tests} the {name} test ({alternative}) of a ratio of {cell(ratio0)} has a true size of "
        f"{size}{test.size:.5g}, and a power of {found.row['power']:.5g} when the ratio is "
        f"{cell(ratio)}{when}."
    )
    return dataclasses.replace(found, summary=summary)


@power.command()
@options.boundaries
@listed("--theta", required=True, help="The true mean life.")
@over_scenarios
def sequential(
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
        f"When the mean life is {cell(theta)}, the test rejects with probability "
        f"{row['power']:.5g}, after a mean total time of {row['expected_total_time']:.5g}."
    )
    return Scenario(row, summary, test, lambda: answers.sequential_checks(test, power=theta))


def _unknown(
    name: str, effect: float | None, alpha: float | None, power: float | None, beta: float | None
) -> str:
    """What to solve for: whichever was left out."""
    if power is None and beta is None:
        if effect is None:
            raise click.UsageError(f"give --{name} to find the power, or --power to find {name}")
        return "power"
    if effect is not None and alpha is not None:
        raise click.UsageError(f"leave out one of --{name}, --alpha and --power, to solve for it")
    return name if effect is None else "alpha"


def _split_pair(name: str, detectable: float | tuple[float, float]) -> tuple[float, Row]:
    """A two-sided test detects one effect on each side of the null."""
    if isinstance(detectable, tuple):
        return detectable[0], {f"{name}_above": detectable[1]}
    return detectable, {}
