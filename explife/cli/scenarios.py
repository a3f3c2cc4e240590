"""Running a planning or power command over every combination of its options."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

import explife as el
from explife.cli import options, output
from explife.cli.answers import Scenario
from explife.cli.output import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from explife.cli.answers import Checks, Test

_MOST_CURVES = 12


def over_scenarios(solve: Callable[..., Scenario]) -> Callable[..., int]:
    """Make a command of a function that answers for one value of each listed option."""

    @options.outputs
    @click.option("--plot", type=options.OUTPUT, help="Draw the curves to a .png, .svg or .pdf.")
    @options.one_of(
        "--curve",
        choices="power oc chart",
        default="power",
        help="What --plot draws: power, the chance of accepting, or sequential boundaries.",
    )
    @click.option("--verify", is_flag=True, help="Simulate the answer, and compare.")
    @options.single("--reps", default=200_000, help="Runs for --verify.")
    @click.option("--seed", type=click.IntRange(0), default=1, help="Seed for --verify.")
    def shared(
        as_json: bool,
        csv: Path | None,
        plot: Path | None,
        curve: str,
        verify: bool,
        reps: int,
        seed: int,
        **given: object,
    ) -> int:
        if not verify:
            options.refuse_unused("without --verify", "reps", "seed")
        if plot is None:
            options.refuse_unused("without --plot", "curve")
        lists = {name: value for name, value in given.items() if isinstance(value, list)}
        if (total := math.prod(map(len, lists.values()))) > options.MAX_SCENARIOS:
            raise click.UsageError(
                f"{total:,} scenarios are over the limit of {options.MAX_SCENARIOS:,}"
            )
        points = [dict(zip(lists, at, strict=True)) for at in itertools.product(*lists.values())]
        varied = [name for name, value in lists.items() if len(value) > 1]
        scenarios = [_solved(solve, given | point, varied) for point in points]
        if plot is not None:
            output.save_figure(plot, lambda ax: _draw(ax, scenarios, points, varied, curve))
        checks = _simulate(scenarios, reps, seed) if verify else []
        _report(scenarios, checks, as_json, csv)
        return int(not all(check["agrees"] for check in checks))

    return functools.update_wrapper(shared, solve, updated=())


def _label(point: Row, varied: list[str]) -> str:
    return ", ".join(f"{name} = {output.cell(point[name])}" for name in varied)


def _solved(solve: Callable[..., Scenario], point: Row, varied: list[str]) -> Scenario:
    try:
        return solve(**point)
    except ValueError as error:
        raise ValueError(f"at {_label(point, varied)}: {error}" if varied else error) from None


def _draw(
    ax: Axes, scenarios: list[Scenario], points: list[Row], varied: list[str], curve: str
) -> None:
    if curve == "chart":
        first = scenarios[0].test
        if len({one.test for one in scenarios}) > 1 or not isinstance(first, el.SequentialTest):
            raise click.UsageError("--curve chart draws one sequential test")
        el.plot_sequential(first, ax=ax)
        return
    tests: dict[tuple[Test, float | None], list[Row]] = {}
    for scenario, point in zip(scenarios, points, strict=True):
        tests.setdefault((scenario.test, scenario.theta2), []).append(point)
    if len(tests) > _MOST_CURVES:
        raise click.UsageError(f"--plot draws at most {_MOST_CURVES} tests, got {len(tests)}")
    for (test, theta2), its_points in tests.items():
        # An option that only picks a point on the curve does not belong in its label.
        fixed = [name for name in varied if len({point[name] for point in its_points}) == 1]
        label = _label(its_points[0], fixed) or None
        el.plot_power(test, accept=curve == "oc", label=label, theta2=theta2, ax=ax)


def _simulate(scenarios: list[Scenario], reps: int, seed: int) -> list[Row]:
    from explife.presenting.selection import tidy

    def cell(scenario: int) -> Checks:
        return scenarios[scenario - 1].checks()

    result = el.run_study(cell, {"scenario": range(1, len(scenarios) + 1)}, reps=reps, rng=seed)
    columns = ["scenario", "check", "exact", "estimate", "mcse", "reps", "agrees"]
    return tidy(result)[columns].rename(columns={"estimate": "simulated"}).to_dict("records")


def _overview(rows: list[Row]) -> list[str]:
    """What all scenarios share, then a table of the rest."""
    kept = ("size", "power") if len(rows) > 1 else ()
    shared = {
        name: output.cell(value)
        for name, value in rows[0].items()
        if name not in kept
        and all(
            output.cell(row.get(name)) == output.cell(value) and row.get(name) == value
            for row in rows
        )
    }
    width = max(map(len, shared), default=0)
    lines = [f"{name.replace('_', ' '):<{width}}  {text}" for name, text in shared.items()]
    rest = [
        {"": number} | {name: value for name, value in row.items() if name not in shared}
        for number, row in enumerate(rows, 1)
    ]
    return lines + (["", *output.table(rest)] if len(rows) > 1 else [])


def _report(scenarios: list[Scenario], checks: list[Row], as_json: bool, csv: Path | None) -> None:
    rows, documents, lines = [], [], []
    for number, scenario in enumerate(scenarios, 1):
        own = [check for check in checks if check["scenario"] == number]
        row = {**scenario.row, **{f"simulated_{c['check']}": c["simulated"] for c in own}}
        row["summary"] = scenario.summary
        extras = {"boundaries": scenario.details, "verification": own}
        documents.append(row | {name: value for name, value in extras.items() if value})
        rows += [row | detail for detail in scenario.details] or [row]
        lines += ["", f"{number}. " * (len(scenarios) > 1) + scenario.summary]
        if scenario.details and (number == 1 or scenario.details != scenarios[number - 2].details):
            lines += ["", *output.table(scenario.details)]
    lines = _overview([scenario.row for scenario in scenarios]) + lines
    if checks:
        verdict = "agrees" if all(check["agrees"] for check in checks) else "DISAGREES"
        rounded = [check | {"mcse": float(f"{check['mcse']:.2g}")} for check in checks]
        lines += ["", *output.table(rounded), "", f"Simulation {verdict} with the exact values."]
    output.emit({"scenarios": documents}, rows, lines, as_json, csv)
