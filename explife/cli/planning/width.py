"""`explife plan width`: a type-II test for a confidence interval of a given width."""

from typing import TYPE_CHECKING

import click

import explife as el
from explife.cli import options
from explife.cli.options import listed, words
from explife.cli.planning.scenarios import Scenario, over_scenarios

if TYPE_CHECKING:
    from analytic.arrays import Booleans
    from analytic.planning.precision import Quantity
    from analytic.validate import Alternative, Side


@click.command("width")
@listed("--theta", required=True, help="The mean life that you expect.")
@listed("--width", help="The width of the interval.")
@listed("--failures", help="With this, the width is found; with --width too, the confidence.")
@listed("--confidence", parse=options.fractions, help="As in 0.9 or 90%.  [default: 0.95]")
@listed("--quantity", parse=words, default="mean", help="mean, rate, reliability or percentile.")
@listed("--at", help="The mission time of a reliability, or the fraction of a percentile.")
@listed("--side", parse=words, default="two-sided", help="two-sided, lower or upper.")
@listed("--censored", default=0, help="The share of units that will not have failed.")
@over_scenarios
def plan_width(
    theta: float,
    width: float | None,
    failures: int | None,
    confidence: float | None,
    quantity: "Quantity",
    at: float | None,
    side: "Side",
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
    plan = el.width_plan(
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
    row = {name: value for name in names if (value := getattr(plan, name)) is not None}
    design, theta, level = plan.design, plan.theta, plan.confidence

    def covers(runs: "el.Outcome") -> "Booleans":
        return el.interval(runs, design, confidence=level, side=plan.side).covers(theta)

    # --plot draws the test that rejects the means outside this interval.
    alternatives: dict[Side, Alternative] = {"lower": "greater", "upper": "less"}
    alternative = alternatives.get(side, "two-sided")
    dual = el.mean_test(design, theta, alpha=1 - level, alternative=alternative)
    return Scenario(
        row, plan.summary, dual, lambda: {"coverage": el.Check(design, theta, covers, level)}
    )
