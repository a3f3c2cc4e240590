"""`explife analyze`: from a file or two numbers to estimates, intervals and a decision."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

import explife as el
from explife.cli import designs, findings, narrative, options, output
from explife.cli.options import one_of, refuse_unused, single
from explife.cli.output import Row
from explife.cli.power import boundaries

_READING = ("time", "status", "failed", "count", "group", "wide", "decimal", "encoding", "sheet")
_SEQUENTIAL = ("accept", "reject", "theta1", "beta", "failure_times", "plot")


@click.command()
@click.argument("file", required=False)
@single("--failures", help="In place of FILE: the number of failures...")
@single("--total-time", help="...and the total time on test.")
@one_of(
    "--terminated",
    "--censoring",
    "terminated",
    choices="time failure hybrid sequential type-i type-ii",
    metavar="HOW",
    help="How the test ended: time (type-i), failure (type-ii), hybrid or sequential.",
)
@single("--units", help="The units on test at once.")
@single("--duration", help="The set time. A file's data are censored there.")
@single("--stop-at", help="The set failure; with --duration, a hybrid test.")
@options.stop
@options.replace
@single("--confidence", type=options.share, default=0.95, help="As in 0.9 or 90%.")
@one_of("--side", choices="two-sided lower upper", default="two-sided", help="For the mean life.")
@click.option(
    "--method",
    default="exact",
    help="exact (default), chi-square, rac-start, likelihood-ratio, wald or log-wald.",
)
@single("--mission", help="Give the reliability at this time.")
@single(
    "--percentile", type=options.share, default=0.1, help="Give the time by which this share fail."
)
@single("--theta0", help="Test this mean life.")
@single("--alpha", type=options.share, default=0.05, help="The level of the tests.")
@one_of(
    "--alternative",
    choices="less greater two-sided",
    help="[default: less; for two groups, two-sided]",
)
@one_of("--statistic", choices="mle locally-optimal count", default="mle")
@click.option("--time", metavar="COLUMN", help="The column of times.")
@click.option("--status", metavar="COLUMN", help="The column that tells failures apart, or none.")
@click.option(
    "--failed", metavar="CODE", multiple=True, help="A failure's status code; may repeat."
)
@click.option("--count", metavar="COLUMN", help="The column of units in each row, or none.")
@click.option("--group", metavar="COLUMN", help="Give a row for each value of this column.")
@click.option("--wide", is_flag=True, help="Each column holds one group's times.")
@click.option("--compare", nargs=2, metavar="A B", help="The two of many groups to compare.")
@one_of("--decimal", choices=". ,", help="The decimal mark, if the file is ambiguous.")
@click.option("--encoding", help="The file's encoding, such as cp1251.")
@click.option("--sheet", help="The workbook's sheet.")
@boundaries
@single("--theta1", help="Sequential: with --theta0, use the plan for these two means.")
@single(
    "--beta", type=options.share, help="Sequential: that plan's consumer's risk.  [default: 0.05]"
)
@click.option(
    "--failure-times",
    type=options.series,
    metavar="TIMES",
    help="Sequential: the total time at each failure.",
)
@click.option("--plot", type=options.OUTPUT, help="Sequential: draw the chart to this file.")
@options.outputs
def analyze(file: str | None, as_json: bool, csv: Path | None, **given: Any) -> None:
    """Estimate and bound a mean life, test it, or compare two.

    FILE is CSV, TSV, spaced text or xlsx; - reads standard input.

    \b
    Examples:
      explife analyze --failures 3 --total-time 200 --terminated time --replace --mission 10
      explife example > fluid.csv
      explife analyze fluid.csv --group group --duration 5.54518 --theta0 4
      explife analyze --terminated sequential --theta0 5 --theta1 2 --failure-times 2,9
    """
    stated, asked = _take(designs.Stated, given), _take(findings.Questions, given)
    reading = {name: given[name] for name in _READING}
    for target in (csv, given["plot"]):
        if file not in (None, "-") and target and target.exists() and target.samefile(str(file)):
            raise click.UsageError(f"{target} is the data file, and would be overwritten")
    _refuse_idle_options(file, stated, given)
    sequential = None
    if stated.kind == "sequential":
        sequential, asked = _sequential_test(given, asked), replace(asked, theta0=None)
    reading["failed"] = given["failed"] or None
    data = None if file is None else el.read_life_data(file, **reading)
    notes = list(data.notes) if data else []

    if data and data.groups:
        document, rows, lines = _groups(data, stated, asked, given["compare"])
    else:
        sample = (
            designs.from_data(data, stated)
            if data
            else designs.from_summary(_summary(given), stated)
        )
        document = findings.one_sample(sample, asked)
        if sequential is not None:
            document["sequential"] = _follow(sequential, sample, given)
        rows, lines = [narrative.flat_row(document)], narrative.one_sample(document)
    read = [f"{'Read:' if place == 0 else '':5} {note}" for place, note in enumerate(notes)]
    output.emit(document | {"read": notes}, rows, read + lines, as_json, csv)
    for warning in document["warnings"]:
        click.echo(f"warning: {output.cell(warning)}", err=True)


def _refuse_idle_options(file: str | None, stated: designs.Stated, given: Row) -> None:
    if file is None:
        refuse_unused("without a FILE", *_READING)
    else:
        refuse_unused("with a FILE", "failures", "total_time", "failure_times")
    grouped = given["group"] is not None or given["wide"]
    if not grouped:
        refuse_unused("without groups", "compare")
    if stated.kind == "sequential":
        refuse_unused("for a sequential test", "group", "wide", "units", "alternative", "statistic")
        return
    refuse_unused("unless --terminated sequential", *_SEQUENTIAL)
    if given["theta0"] is None:
        refuse_unused(
            "without --theta0", "statistic", *(() if grouped else ("alpha", "alternative"))
        )


def _take(kind: Any, given: Row) -> Any:
    return kind(**{field.name: given[field.name] for field in fields(kind)})


def _summary(given: Row) -> Any:
    failures, total, path = given["failures"], given["total_time"], given["failure_times"]
    if path is not None:
        if failures not in (None, len(path)):
            raise click.UsageError(
                f"--failures is {failures}, but --failure-times lists {len(path)}"
            )
        failures, total = len(path), path[-1] if total is None else total
    if failures is None or total is None:
        raise click.UsageError("give a FILE, or both --failures and --total-time")
    return el.Outcome(failures, total)


def _groups(
    data: Any, stated: designs.Stated, asked: findings.Questions, compare: tuple[str, str] | None
) -> tuple[Row, list[Row], list[str]]:
    samples, results = {}, []
    for label, group in data.groups.items():
        try:
            samples[label] = designs.from_data(group, stated)
            results.append({"group": label} | findings.one_sample(samples[label], asked))
        except ValueError as error:
            raise ValueError(f"group {label!r}: {error}") from None
    if compare and (len(set(compare)) < 2 or not set(compare) <= set(samples)):
        raise click.UsageError(f"--compare needs two of the groups {list(samples)[:20]}")
    pair = {label: samples[label] for label in compare or samples}
    comparison = findings.comparison(pair, asked) if len(pair) == 2 else None
    warnings = [f"group {one['group']}: {text}" for one in results for text in one["warnings"]]
    document = {"groups": results, "comparison": comparison, "warnings": warnings}
    return document, list(map(narrative.flat_row, results)), narrative.groups(results, comparison)


def _sequential_test(given: Row, asked: findings.Questions) -> Any:
    if given["accept"] is not None and given["reject"] is not None:
        refuse_unused("beside --accept", "theta0", "theta1", "alpha", "beta")
        return el.sequential_test(accept=given["accept"], reject=given["reject"])
    if asked.theta0 is None or given["theta1"] is None or given["accept"] or given["reject"]:
        raise click.UsageError(
            "a sequential test needs --accept and --reject, or --theta0 and --theta1"
        )
    risks = options.given(alpha=asked.alpha, beta=given["beta"])
    return el.sequential_plan(asked.theta0, given["theta1"], **risks)


def _follow(test: Any, sample: designs.Sample, given: Row) -> Row:
    path = given["failure_times"] if sample.outcome.failures else ()
    if sample.data is not None:
        from analytic.inference.lifetimes import total_times_at_failures

        totals, failures = total_times_at_failures(sample.data)
        # Failures beyond the table's last cannot matter, and rounding must not pass the total.
        most = len(test.accept)
        path = totals.repeat(failures.clip(max=most))[:most].clip(max=sample.outcome.total_time)
    if given["plot"] is not None:
        if path is None:
            raise click.UsageError("--plot needs a FILE or --failure-times")
        now = sample.outcome.total_time
        output.save_figure(given["plot"], lambda ax: el.plot_sequential(test, path, now, ax=ax))
    return findings.sequential_decision(test, sample.outcome, path)
