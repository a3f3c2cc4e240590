"""The work of `explife analyze`: from its options to samples, findings and text."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import click

import explife as el
from analytic.formatting import pluralize
from explife.cli import findings, narrative, options, samples
from explife.cli.designs import Stated
from explife.cli.findings import Questions
from explife.cli.following import Boundaries, follow
from explife.cli.output import Row
from explife.cli.samples import Sample

# The JSON document, the rows of the CSV, and the lines for the screen.
Report = tuple[Row, list[Row], list[str]]


@dataclass(frozen=True)
class Numbers:
    """The options that take one value for each sample, or one for all."""

    failures: tuple[int, ...] | None
    total_time: tuple[float, ...] | None
    units: tuple[int, ...] | None
    duration: tuple[float, ...] | None
    stop_at: tuple[int, ...] | None

    def stated(self, shared: Stated, samples: int) -> list[Stated]:
        units = options.for_each("units", self.units, samples)
        stop_at = options.for_each("stop-at", self.stop_at, samples)
        durations = options.for_each("duration", self.duration, samples)
        return [
            replace(shared, units=a, duration=b, stop_at=c)
            for a, b, c in zip(units, durations, stop_at, strict=True)
        ]


def of_file(
    data: el.LifeData, numbers: Numbers, shared: Stated, asked: Questions, boundaries: Boundaries
) -> Report:
    stated = numbers.stated(shared, len(data.groups) or 1)
    if not data.groups:
        return _one(samples.from_data(data, stated[0]), shared, asked, boundaries)
    found = {}
    for (label, group), its in zip(data.groups.items(), stated, strict=True):
        with _about(label):
            found[label] = samples.from_data(group, its)
    return _groups(found, asked)


def of_numbers(
    numbers: Numbers, shared: Stated, asked: Questions, boundaries: Boundaries
) -> Report:
    failures, totals = numbers.failures, numbers.total_time
    if (path := boundaries.failure_times) is not None:
        if failures not in (None, (len(path),)):
            raise click.UsageError(f"--failure-times lists {len(path)}, so --failures must be that")
        failures, totals = (len(path),), totals or path[-1:]
    if failures is None or (totals is None and numbers.duration is None):
        raise click.UsageError("give a FILE, or both --failures and --total-time")
    if totals is not None and len(totals) != len(failures):
        raise click.UsageError(
            f"--failures has {pluralize(len(failures), 'value')} and --total-time {len(totals):,}: "
            "give one "
            "of each for each sample, with no comma inside a number"
        )
    stated = numbers.stated(shared, len(failures))
    given = zip(failures, totals or [None] * len(failures), stated, strict=True)
    if len(failures) == 1:
        if stated[0].kind is None and asked.method != "bayes":
            raise click.UsageError(
                "say how the test ended: --terminated time or --terminated failure"
            )
        return _one(samples.from_numbers(*next(given)), shared, asked, boundaries)
    if shared.terminated == "sequential":
        raise click.UsageError("a sequential test is one sample: give one value for --failures")
    found = {}
    for number, one in enumerate(given, 1):
        with _about(str(number)):
            found[str(number)] = samples.from_numbers(*one)
    return _groups(found, asked)


def _one(sample: Sample, shared: Stated, asked: Questions, boundaries: Boundaries) -> Report:
    if shared.terminated == "sequential":
        sample, state = follow(sample, boundaries, asked)
        document = findings.one_sample(sample, replace(asked, theta0=None)) | {"sequential": state}
    else:
        document = findings.one_sample(sample, asked)
    return document, [narrative.flat_row(document)], narrative.one_sample(document)


def _groups(found: dict[str, Sample], asked: Questions) -> Report:
    chosen = [" ".join(label.split()) for label in asked.compare or ()]
    if chosen and (len(set(chosen)) < 2 or not set(chosen) <= set(found)):
        raise click.UsageError(f"--compare needs two of the groups {list(found)[:20]}")
    pair = {label: found[label] for label in chosen or found}
    if len(pair) != 2:
        options.refuse_unused("until --compare picks two groups", "compare_method")
    results = []
    for label, sample in found.items():
        with _about(label):
            results.append({"group": label} | findings.one_sample(sample, asked))
    comparison = findings.comparison(pair, asked) if len(pair) == 2 else None
    warnings = [f"group {one['group']}: {text}" for one in results for text in one["warnings"]]
    document = {"groups": results, "comparison": comparison, "warnings": warnings}
    return document, list(map(narrative.flat_row, results)), narrative.groups(results, comparison)


@contextmanager
def _about(label: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"group {label!r}: {error}") from None
