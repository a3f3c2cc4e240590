"""The samples of `explife analyze`: numbers or data, each with its stated design."""

from dataclasses import dataclass, replace

import click

import explife as el
from analytic.formatting import pluralize
from analytic.inference.censoring import cut_to_design, fixed_total_time
from analytic.lifetimes import Lifetimes
from explife.cli import options
from explife.cli.designs import Stated
from explife.cli.output import cell

_ROWS = {"lot": "lots", "exposure": "exposures", "repair": "a repair log"}


@dataclass(frozen=True)
class Sample:
    """An outcome, its design if one is known, and a sentence on where the design came from.

    `lives` are there only if the source gave each unit's own time.
    """

    outcome: el.Outcome
    design: el.Design | None
    basis: str
    units: int | None = None
    lives: Lifetimes | None = None


def from_numbers(failures: int, total_time: float | None, stated: Stated) -> Sample:
    if total_time is None:
        if stated.removals is not None or (stated.units and stated.duration):
            el.Outcome(failures, 0)  # refuses a bad count in its own words
            total_time = fixed_total_time(stated.design(0, failures, None), failures)
        if total_time is None:
            raise click.UsageError(
                "give --total-time too: --units and --duration fix it only with no failures, or "
                "with --replace"
            )
    return from_outcome(el.Outcome(failures, total_time), stated)


def from_outcome(outcome: el.Outcome, stated: Stated) -> Sample:
    kind, n, total = stated.kind, outcome.failures, outcome.total_time
    if kind is None:
        if stated.replace or stated.units is not None:
            raise click.UsageError(
                "say how the test ended: --terminated time or --terminated failure"
            )
        return Sample(outcome, None, "No design given. Add --terminated to say how the test ended.")
    if kind == "sequential":
        return Sample(outcome, None, "A sequential test.")
    if stated.units is not None or kind == "progressive":
        design = stated.design(0, n, total / max(stated.units or 1, 1) if stated.replace else None)
        return Sample(outcome, design, _told(design))
    if stated.duration is not None:
        raise click.UsageError("--duration needs --units")
    if kind == "type-ii":
        design = stated.design(max(n, stated.stop_at or 0), n, None)
        return Sample(
            outcome, design, "Ended at a set failure; the number of units does not matter."
        )
    if stated.replace:
        design = el.TypeI(1, total, replace=True)
        return Sample(outcome, design, "Ended at a set time, with failed units replaced.")
    basis = "Ended at a set time. Add --replace, or --units and --duration, for an exact answer."
    return Sample(outcome, None, basis)


def from_data(data: el.LifeData, stated: Stated) -> Sample:
    if data.kind != "life":
        return replace(_without_lives(data, stated), units=data.units)
    if stated.kind == "sequential":
        options.refuse_unused("with a file for a sequential test; see --failure-times", "replace")
        basis = "A sequential test of units that started together."
        return Sample(data.outcome, None, basis, data.units, data)
    if stated.replace:
        return _with_replacement(data, stated)
    if stated.kind is None:
        return _unstated(data, stated)
    return _cut(data, stated)


def _cut(data: el.LifeData, stated: Stated) -> Sample:
    if stated.kind == "type-i" and stated.duration is None and data.failed.all():
        raise ValueError("the data have no survivor to show the test's end, so give its --duration")
    design = stated.design(data.units, data.outcome.failures, float(data.times.max(initial=0)))
    cut = cut_to_design(data, design)
    if cut.shortened and (stated.stop_at, stated.duration, stated.removals) == (None, None, None):
        raise ValueError(
            f"{cut.shortened:,} of the units ran on after the last failure, so the test did not "
            "end "
            f"there: give --terminated time, or cut the data with --stop-at {data.outcome.failures}"
        )
    if not cut.holds:
        basis = (
            f"Censored at {cell(cut.end)}, but some units left earlier, so the design does not "
            "hold."
        )
        return Sample(cut.lives.outcome, None, basis, design.units, cut.lives)
    basis = _told(design)
    if cut.added:
        basis += (
            f" The data list only failures, so the other {pluralize(cut.added, 'unit')} survived."
        )
    if cut.shortened:
        basis += f" Times were cut at {cell(cut.end)} for {pluralize(cut.shortened, 'unit')}."
    return Sample(cut.lives.outcome, design, basis, design.units, cut.lives)


def _with_replacement(data: el.LifeData, stated: Stated) -> Sample:
    """Rows are lives, replacements included, so they cannot be cut at a clock time."""
    if stated.kind is None:
        raise click.UsageError("--replace needs --terminated time or --terminated failure")
    longest, failures = data.times.max(initial=0), data.outcome.failures
    if data.failed.all() and stated.units and stated.duration and longest <= stated.duration:
        # Lives or clock times, a list of failures gives their number, and the design the rest.
        total = fixed_total_time(stated.design(0, failures, None), failures)
        if total is not None:
            found = from_outcome(el.Outcome(failures, total), stated)
            return replace(found, basis=f"{found.basis} The data give the number of failures.")
    found = from_outcome(data.outcome, stated)
    if stated.units and longest * stated.units > data.outcome.total_time * (1 + 1e-6):
        raise ValueError(
            f"{stated.units:,} positions with replacement cannot give these lives: list the units "
            "still running too"
        )
    return replace(found, units=data.units, lives=data)


def _unstated(data: el.LifeData, stated: Stated) -> Sample:
    if stated.units not in (None, data.units):
        how = ": give --duration or --stop-at, if the others survived" * bool(data.failed.all())
        raise ValueError(f"--units is {stated.units}, but the data hold {data.units:,} units{how}")
    design, basis = None, "No design given, so the data are taken as field data."
    if data.failed.all():
        design = el.TypeII(data.units, data.units)
        basis = (
            "No design given. Every unit failed, so it is taken as a test run to the last failure."
        )
    elif (data.times[~data.failed] == data.times.max()).all():
        basis += (
            " If the test ended by design, add --terminated time or failure for an exact answer."
        )
    return Sample(data.outcome, design, basis, data.units, data)


def _without_lives(data: el.LifeData, stated: Stated) -> Sample:
    """Lots, exposures and repairs give totals. Nothing that needs each life applies to them."""
    why = f"for {_ROWS[data.kind]}, where there are no single lives to cut"
    options.refuse_unused(why, "units", "duration", "stop_at", "removals")
    kind, outcome = stated.kind, data.outcome
    if data.kind == "lot" and kind in ("type-ii", "sequential"):
        raise ValueError(
            f"lots run for set times, so they cannot be --terminated {stated.terminated}"
        )
    if data.kind == "repair" and kind in ("type-i", "type-ii"):
        ended_by_time = int((~data.failed).sum())
        if kind == "type-i" and ended_by_time < data.units:
            raise ValueError(
                "the log of some systems ends at a failure, and not at a set time: add a row with "
                "each one's last age"
            )
        if kind == "type-ii" and ended_by_time == data.units and data.times[~data.failed].all():
            raise ValueError("every system ran on after its last failure: give --terminated time")
        return from_outcome(outcome, replace(stated, replace=True))
    if kind in (None, "type-i") and not stated.replace:
        exact = "--terminated time" + " --replace" * (data.kind != "repair")
        basis = (
            "No design with single lives, so the totals are taken as field data. If failed units "
            f"were replaced or repaired until set times, {exact} gives an exact answer."
        )
        return Sample(outcome, None, basis)
    return from_outcome(outcome, stated)


def _told(design: el.Design) -> str:
    return f"{design.procedure(digits=10).removeprefix('Test ')}."
