"""The options for the two risks of a test, and the choice of which quantity to solve for."""

import click

from explife.cli import options
from explife.cli.options import listed
from explife.presenting.terminal import Record

risk_options = options.together(
    listed("--alpha", parse=options.fractions, default=0.05, help="The producer's risk."),
    listed("--beta", parse=options.fractions, help="The consumer's risk.  [default: 0.05]"),
    listed("--power", parse=options.fractions, help="1 - beta, in place of --beta."),
)
mean_options = options.together(
    listed("--theta0", required=True, help="The mean life under the null hypothesis."),
    listed("--theta1", required=True, help="The mean life to detect."),
)
level_options = options.together(
    listed("--alpha", parse=options.fractions, help="The producer's risk.  [default: 0.05]"),
    listed(
        "--power",
        parse=options.fractions,
        help="With this, whichever of the effect and --alpha is left out is found.",
    ),
    listed("--beta", parse=options.fractions, help="1 - power, in place of --power."),
)


def consumer_risk(beta: float | None, power: float | None) -> float:
    """The risk beta, from --beta or from --power."""
    if power is None:
        return 0.05 if beta is None else beta
    options.refuse_unused("beside --power", "beta")
    return round(1 - power, 15)


def solve_for(
    name: str, effect: float | None, alpha: float | None, power: float | None, beta: float | None
) -> str:
    """The quantity that was left out: "power", "alpha", or `name`, which names the effect."""
    if power is None and beta is None:
        if effect is None:
            raise click.UsageError(f"give --{name} to find the power, or --power to find {name}")
        return "power"
    if effect is not None and alpha is not None:
        raise click.UsageError(f"leave out one of --{name}, --alpha and --power, to solve for it")
    return name if effect is None else "alpha"


def split_detectable(name: str, detectable: float | tuple[float, float]) -> tuple[float, Record]:
    """The detectable effect, and a column for the upper one if a two-sided test has two."""
    if isinstance(detectable, tuple):
        return detectable[0], {f"{name}_above": detectable[1]}
    return detectable, {}
