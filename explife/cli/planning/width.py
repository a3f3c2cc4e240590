"""`explife plan width`: a type-II test for a confidence interval of a given width."""

from typing import TYPE_CHECKING, Annotated

import click

import explife as el
from explife.cli.options import Fraction, Name, Settings, refuse_unused
from explife.cli.planning.scenarios import Scenario, scenario_command

if TYPE_CHECKING:
    from analytic.arrays import Booleans
    from analytic.planning.precision import Quantity
    from analytic.validate import Alternative, Side


@scenario_command
def plan_width(
    theta: Annotated[float, "The mean life that you expect."],
    width: Annotated[float | None, "The width of the interval."],
    failures: Annotated[
        int | None, "With this, the width is found; with --width too, the confidence."
    ],
    confidence: Annotated[Fraction | None, "As in 0.9 or 90%.  [default: 0.95]"],
    quantity: Annotated[
        Name["Quantity"], "mean, rate, reliability or percentile.", Settings(default="mean")
    ],
    at: Annotated[
        float | None, "The mission time of a reliability, or the fraction of a percentile."
    ],
    side: Annotated[Name["Side"], "two-sided, lower or upper.", Settings(default="two-sided")],
    censored: Annotated[
        float, "The share of units that will not have failed.", Settings(default=0)
    ],
) -> Scenario:
    """A type-II test for an interval of a given width.

    \b
    Example:
      explife plan width --width 0.1 --theta 1 --quantity percentile --at 20%,30%,40% --censored 20%
    """
    if width is None and failures is None:
        raise click.UsageError("give --width, --failures or both")
    if width is not None and failures is not None:
        refuse_unused("when --width and --failures decide it", "confidence")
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
