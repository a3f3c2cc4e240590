"""The design behind data given to `explife analyze`. It comes from the options, never a guess."""

from dataclasses import dataclass
from typing import Any

import click

import explife as el
from explife.cli import options
from explife.cli.output import cell

ENDINGS = {"time": "type-i", "failure": "type-ii"}


@dataclass(frozen=True)
class Stated:
    """What the options say of how the test ran."""

    terminated: str | None
    units: int | None
    duration: float | None
    stop_at: int | None
    stop: str | None
    replace: bool

    @property
    def kind(self) -> str | None:
        implied = {(True, True): "hybrid", (True, False): "type-i", (False, True): "type-ii"}.get(
            (self.duration is not None, self.stop_at is not None)
        )
        named = ENDINGS.get(self.terminated or "", self.terminated)
        if (named == "hybrid" or self.stop) and implied != "hybrid":
            raise click.UsageError("a hybrid test needs both --duration and --stop-at")
        if named and implied and named != implied:
            raise click.UsageError(
                f"--terminated {self.terminated} conflicts with --duration or --stop-at"
            )
        return named or implied

    def design(self, units: int, failures: int, duration: float | None) -> Any:
        stop_at = failures if self.stop_at is None else self.stop_at
        if self.kind == "type-ii":
            if stop_at == 0:
                raise ValueError("a test that ended at a failure must have at least one")
            return el.TypeII(units, stop_at, replace=self.replace)
        if duration is None:
            raise click.UsageError("give the test's --duration")
        if self.kind == "type-i":
            return el.TypeI(units, duration, replace=self.replace)
        return el.Hybrid(units, stop_at, duration, replace=self.replace, stop=self.stop or "first")


@dataclass(frozen=True)
class Sample:
    """An outcome, its design if one is known, and a sentence on where the design came from."""

    outcome: Any
    design: Any
    basis: str
    data: Any = None


def from_summary(outcome: Any, stated: Stated) -> Sample:
    kind, n, total = stated.kind, outcome.failures, outcome.total_time
    if kind is None:
        raise click.UsageError("say how the test ended: --terminated time or --terminated failure")
    if kind == "sequential":
        return Sample(outcome, None, "A sequential test.")
    if stated.units is not None:
        duration = stated.duration
        if duration is None and stated.replace:
            duration = total / max(stated.units, 1)
        design = stated.design(stated.units, n, duration)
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


def from_data(data: Any, stated: Stated) -> Sample:
    kind = stated.kind
    if kind == "sequential":
        options.refuse_unused("with a file for a sequential test; see --failure-times", "replace")
        return Sample(data.outcome, None, "A sequential test of units that started together.", data)
    if stated.replace:
        return _with_replacement(data, stated)
    if stated.units not in (None, data.units):
        raise ValueError(f"--units is {stated.units}, but the data hold {data.units:,} units")
    if kind is None:
        return _unstated(data)

    duration, failure_times = stated.duration, data.times[data.failed]
    if kind == "type-i" and duration is None:
        if data.failed.all():
            raise ValueError("every unit failed, so give the test's --duration")
        duration = float(data.times.max())
    design = stated.design(data.units, data.outcome.failures, duration)
    stop_at = getattr(design, "failures", None)
    ends = [] if duration is None else [duration]
    if stop_at is not None:
        order = failure_times.argsort()
        reached = failure_times[order][data.counts[data.failed][order].cumsum() >= stop_at]
        ends.append(reached[0] if reached.size else float("inf"))
    end = max(ends) if stated.stop == "last" else min(ends)
    if end == float("inf"):
        raise ValueError(f"the test was to run until failure {stop_at}, but the data have fewer")
    beyond = int(data.counts[data.times > end * (1 + 1e-9)].sum())
    if beyond and stated.stop_at is None and stated.duration is None:
        raise ValueError(
            f"{beyond:,} of the units ran on after the last failure, so the test did not end "
            f"there: give --terminated time, or cut the data with --stop-at {stop_at}"
        )
    data = data.censored_at(end)
    if (data.times[~data.failed] < end * (1 - 1e-9)).any():
        basis = (
            f"Censored at {cell(end)}, but some units left earlier, so the design does not hold."
        )
        return Sample(data.outcome, None, basis, data)
    if stop_at is not None and end != duration and data.outcome.failures > stop_at:
        raise ValueError(f"failure {stop_at} is tied with the next, so the test's end is unclear")
    cut = f" Times were cut at {cell(end)} for {beyond:,} of them." if beyond else ""
    return Sample(data.outcome, design, _told(design) + cut, data)


def _with_replacement(data: Any, stated: Stated) -> Sample:
    """Rows are lives, replacements included, so they cannot be cut at a clock time."""
    if stated.kind is None:
        raise click.UsageError("--replace needs --terminated time or --terminated failure")
    found = from_summary(data.outcome, stated)
    if stated.units and data.times.max() * stated.units > data.outcome.total_time * (1 + 1e-6):
        raise ValueError(
            f"{stated.units:,} positions with replacement cannot give these lives: list the units "
            "still running too"
        )
    return Sample(found.outcome, found.design, found.basis, data)


def _unstated(data: Any) -> Sample:
    if data.failed.all():
        basis = (
            "No design given. Every unit failed, so it is taken as a test run to the last failure."
        )
        return Sample(data.outcome, el.TypeII(data.units, data.units), basis, data)
    basis = "No design given, so the data are taken as field data."
    if (data.times[~data.failed] == data.times.max()).all():
        basis += (
            " If the test ended by design, add --terminated time or failure for an exact answer."
        )
    return Sample(data.outcome, None, basis, data)


def _told(design: Any) -> str:
    return f"{design.procedure().removeprefix('Test ')}."
