"""`explife power`: what a given test can do."""

from typing import Any

import click

import explife as el
from explife.cli import answers, options
from explife.cli.answers import Scenario
from explife.cli.options import listed, words
from explife.cli.output import Row, cell
from explife.cli.plan import beta_of
from explife.cli.scenarios import over_scenarios

levels = options.together(
    listed("--alpha", parse=options.shares, help="The producer's risk.  [default: 0.05]"),
    listed(
        "--power",
        parse=options.shares,
        help="With this, whichever of the effect and --alpha is left out is found.",
    ),
    listed("--beta", parse=options.shares, help="1 - power, in place of --power."),
)
boundaries = options.together(
    click.option(
        "--accept",
        type=options.series,
        metavar="TIMES",
        help="The total times that accept with 0, 1, 2... failures.",
    ),
    click.option(
        "--reject",
        type=options.series,
        metavar="TIMES",
        help="The total times up to which failure 0, 1, 2... rejects; 0 for none.",
    ),
)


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
@listed("--units", required=True, help="The units on test.")
@listed("--duration", help="Stop at this time (type I).")
@listed("--failures", help="Stop at this failure (type II); with --duration, a hybrid.")
@options.one_of("--censoring", choices="type-i type-ii hybrid", help="Checked against the above.")
@options.replace
@options.stop
@listed("--alternative", parse=words, help="less, greater or two-sided.  [default: toward theta1]")
@listed(
    "--statistic",
    parse=words,
    default="mle",
    help="mle, locally-optimal, count, neyman-pearson (the envelope) or bayes.",
)
@listed(
    "--method",
    parse=words,
    default="exact",
    help="exact, or an approximation: asymptotic, bartholomew or cornish-fisher.",
)
@click.option(
    "--conditional", is_flag=True, help="Condition on at least one failure, as PASS does."
)
@click.option(
    "--prior", type=(float, float), metavar="SHAPE SCALE", help="Inverse gamma, for bayes."
)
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
    **life_test: Any,
) -> Scenario:
    """A test of one mean life.

    \b
    Examples:
      explife power mean --theta0 2 --theta1 1 --units 20 --duration 1 --statistic mle,count
      explife power mean --theta0 2 --power 90% --units 20 --failures 10 --duration 1
    """
    design = _design(**life_test)
    if "bayes" not in click.get_current_context().params["statistic"]:
        options.refuse_unused("without --statistic bayes", "prior")
    toward = "greater" if theta1 is not None and theta1 > theta0 else "less"
    unknown = _unknown("theta1", theta1, alpha, power, beta)

    def build(alpha: float) -> Any:
        if statistic not in ("neyman-pearson", "bayes"):
            chosen: Any = {"statistic": statistic, "method": method, "conditional": conditional}
            return el.mean_test(
                design, theta0, alpha=alpha, alternative=alternative or toward, **chosen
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
    if unknown == "alpha":
        options.refuse_unused("when solving for alpha", "method")
        test = build(test.required_alpha(theta1, beta=beta_of(beta, power)))
    if theta1 is None:
        theta1, more = _split_pair("theta1", test.detectable_mean(beta=beta_of(beta, power)))
    if method != "exact":
        more["claimed_power"] = test.approximate_power(theta1)
    kind = "" if method == "exact" else f" with the approximate {method} critical value"
    summary = (
        f"{design.procedure()}; the {statistic} test of a mean life of {cell(theta0)}{kind} has a "
        f"true size of {test.size:.5g}, and a power of {test.power(theta1):.5g} when the mean "
        f"life is {cell(theta1)}{', given at least one failure' * conditional}."
    )
    return answers.mean_scenario(test, theta1, summary, statistic=statistic, method=method, **more)


@power.command()
@listed("--ratio", help="The true ratio theta1 / theta2.")
@listed("--ratio0", default=1, help="The ratio under the null hypothesis.")
@levels
@listed("--failures", required=True, help="The failures of the first sample.")
@listed("--failures2", help="The failures of the second.  [default: the same]")
@listed("--alternative", parse=words, default="two-sided", help="less, greater or two-sided.")
@over_scenarios
def ratio(
    ratio: float | None,
    alpha: float | None,
    power: float | None,
    beta: float | None,
    failures: int,
    failures2: int | None,
    **hypothesis: Any,
) -> Scenario:
    """The F test of two mean lives, each tested to a fixed failure.

    \b
    Example:
      explife power ratio --ratio 1.3 --failures 20 --alternative greater
    """
    from analytic import validate

    counts = failures, failures if failures2 is None else failures2
    first, second = (el.TypeII(validate.count("failures", n), n) for n in counts)
    test = el.ratio_test(first, second, **options.given(alpha=alpha), **hypothesis)
    more: Row = {}
    if _unknown("ratio", ratio, alpha, power, beta) == "alpha" and ratio is not None:
        alpha = test.required_alpha(ratio, beta=beta_of(beta, power))
        test = el.ratio_test(first, second, alpha=alpha, **hypothesis)
    if ratio is None:
        ratio, more = _split_pair("ratio", test.detectable_ratio(beta=beta_of(beta, power)))
    summary = (
        f"With {counts[0]:,} and {counts[1]:,} failures, the F test ({test.alternative}) of a "
        f"ratio of {cell(test.ratio0)} has a true size of {test.size:.5g}, and a power of "
        f"{test.power(ratio, 1):.5g} when the ratio is {cell(ratio)}."
    )
    return answers.ratio_scenario(test, ratio, summary, **more)


@power.command()
@boundaries
@listed("--theta", required=True, help="The true mean life.")
@over_scenarios
def sequential(accept: Any, reject: Any, theta: float) -> Scenario:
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
    return Scenario(row, summary, test, answers.sequential_checks(test, theta, "power"))


def _design(
    units: int,
    duration: float | None,
    failures: int | None,
    censoring: str | None,
    replace: bool,
    stop: str | None,
) -> Any:
    designs: dict[str, Any] = {}
    if duration is not None and failures is not None:
        designs["hybrid"] = el.Hybrid(
            units, failures, duration, replace=replace, stop=stop or "first"
        )
    elif stop is not None:
        raise click.UsageError("--stop needs both --duration and --failures")
    elif duration is not None:
        designs["type-i"] = el.TypeI(units, duration, replace=replace)
    elif failures is not None:
        designs["type-ii"] = el.TypeII(units, failures, replace=replace)
    if not designs or censoring not in (None, *designs):
        raise click.UsageError(
            "give --duration for type-i, --failures for type-ii, or both for hybrid"
        )
    return designs.popitem()[1]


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


def _split_pair(name: str, detectable: Any) -> tuple[float, Row]:
    """A two-sided test detects one effect on each side of the null."""
    if isinstance(detectable, tuple):
        return detectable[0], {f"{name}_above": detectable[1]}
    return detectable, {}
