"""A sequential test in `explife analyze`: where it stands, and where it ended."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import click

import explife as el
from analytic.inference.censoring import sequential_end, sequential_path
from explife.cli import options, output
from explife.cli.findings import Questions
from explife.cli.output import Row
from explife.cli.samples import Sample


@dataclass(frozen=True)
class Boundaries:
    """The options for a sequential test."""

    accept: tuple[float, ...] | None
    reject: tuple[float, ...] | None
    theta1: float | None
    beta: float | None
    failure_times: tuple[float, ...] | None
    plot: Path | None

    def test(self, asked: Questions) -> el.SequentialTest:
        if self.accept is not None and self.reject is not None:
            options.refuse_unused("beside --accept", "theta0", "theta1", "alpha", "beta")
            return el.sequential_test(accept=self.accept, reject=self.reject)
        if asked.theta0 is None or self.theta1 is None or self.accept or self.reject:
            raise click.UsageError(
                "a sequential test needs --accept and --reject, or --theta0 and --theta1"
            )
        beta = 0.05 if self.beta is None else self.beta
        return el.sequential_plan(asked.theta0, self.theta1, alpha=asked.alpha, beta=beta)


def follow(sample: Sample, given: Boundaries, asked: Questions) -> tuple[Sample, Row]:
    """The decision, and the sample for the interval: once ended, the outcome at the boundary."""
    test, so_far = given.test(asked), sample.outcome
    path = given.failure_times if so_far.failures else ()
    if sample.lives is not None:
        path = tuple(sequential_path(sample.lives, test).tolist())
    decision = test.decide(so_far) if path is None else test.decide(path, so_far.total_time)
    if given.plot is not None:
        if (drawn := path) is None:
            raise click.UsageError("--plot needs a FILE of lives, or --failure-times")
        output.save_figure(
            given.plot, lambda ax: el.plot_sequential(test, drawn, so_far.total_time, ax=ax)
        )
    state = asdict(decision) | {"path_known": path is not None}
    end = sequential_end(test, so_far, path)
    if end is None:
        waiting = "The exact interval needs the point where it meets a boundary."
        return replace(sample, basis=f"{sample.basis} {waiting}"), state
    if asked.method != "exact":
        return sample, state
    basis = f"{sample.basis} It has ended."
    if end != so_far:
        basis += (
            f" The data run on to {so_far.failures:,} failed and a total time of "
            f"{output.cell(so_far.total_time)}, but only those up to the boundary count."
        )
    return replace(sample, outcome=end, design=test, basis=basis), state
