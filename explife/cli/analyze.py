"""`explife analyze`: from a file or a few numbers to estimates, intervals and a decision."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

import explife as el
from explife.cli import options, output
from explife.cli.designs import Stated
from explife.cli.options import column, each, one_of, refuse_unused, section, single
from explife.cli.output import Row

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Options = TypeVar("Options", bound="DataclassInstance")

_READING = (
    *("time", "status", "failed", "count", "group", "wide", "decimal", "encoding", "sheet"),
    *("failure_count", "exposure", "system", "start", "end", "as_of", "date_order"),
)
_SEQUENTIAL = ("accept", "reject", "theta1", "beta", "failure_times", "plot")


@click.command(cls=options.Sectioned)
@click.argument("file", required=False)
@section(
    "Numbers in place of FILE",
    each("--failures", help="The number of failures; 2,9 compares two samples."),
    each("--total-time", help="The total time on test of each."),
)
@section(
    "How the test ran",
    one_of(
        "--terminated",
        "--censoring",
        "terminated",
        choices="time failure hybrid progressive sequential type-i type-ii",
        metavar="HOW",
        help="time (type-i), failure (type-ii), hybrid, progressive or sequential.",
    ),
    each(
        "--units", help="The units on test at once. If FILE has only failures, the rest survived."
    ),
    each("--duration", help="The set time. A file's data are censored there."),
    each("--stop-at", help="The set failure; with --duration, a hybrid test."),
    options.stop,
    options.replace,
    options.removals,
)
@section(
    "Intervals",
    single("--confidence", type=options.share, default=0.95, help="As in 0.9 or 90%."),
    one_of(
        "--side", choices="two-sided lower upper", default="two-sided", help="For the mean life."
    ),
    click.option(
        "--method",
        default="exact",
        metavar="NAME",
        help="exact (default), chi-square, rac-start, likelihood-ratio, wald, log-wald, "
        "bootstrap or bayes.",
    ),
    options.prior,
    click.option("--conditional", is_flag=True, help="Condition on at least one failure."),
    single("--mission", help="Give the reliability at this time."),
    single(
        "--percentile",
        type=options.share,
        default=0.1,
        help="Give the time by which this share fail.",
    ),
)
@section(
    "Tests and comparisons",
    single("--theta0", help="Test this mean life."),
    single("--alpha", type=options.share, default=0.05, help="The level of the tests."),
    one_of(
        "--alternative",
        choices="less greater two-sided",
        help="[default: less; for two groups, two-sided]",
    ),
    one_of(
        "--statistic",
        choices="mle locally-optimal count likelihood-ratio",
        default="mle",
        metavar="NAME",
        help="mle, locally-optimal, count or likelihood-ratio.",
    ),
    click.option("--compare", nargs=2, metavar="A B", help="The two of many groups to compare."),
    one_of(
        "--compare-method",
        choices="exact binomial f likelihood-ratio",
        metavar="NAME",
        help="exact, binomial, f or likelihood-ratio.  [default: exact, where it is quick]",
    ),
)
@section(
    "Columns of FILE",
    column("--time", "The times."),
    column("--status", "What tells failures from survivors, or none."),
    click.option(
        "--failed", metavar="CODE", multiple=True, help="A failure's status code; may repeat."
    ),
    column("--count", "The units in each row, or none."),
    column("--group", "Give a result for each value of this column."),
    click.option("--wide", is_flag=True, help="Each column holds one group's times."),
)
@section(
    "Lots, exposures, repairs and dates",
    column("--failure-count", "Rows are lots: --count units ran for --time, and this many failed."),
    column("--exposure", "Each row's total time on test, in place of --time."),
    column("--system", "Times are the ages of these repaired systems; all for one, or none."),
    column("--start", "The date on which each life began. Times are then in days."),
    column("--end", "The date on which it ended; blank for a survivor."),
    click.option(
        "--as-of", metavar="DATE", help="The date that survivors ran to, as in 2024-06-30."
    ),
    one_of("--date-order", choices="dmy mdy ymd", help="If the dates are ambiguous."),
)
@section(
    "Format of FILE",
    one_of("--decimal", choices=". ,", help="The decimal mark, if the file is ambiguous."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet."),
)
@section(
    "Sequential tests",
    options.boundaries,
    single("--theta1", help="With --theta0, use the plan for these two means."),
    single("--beta", type=options.share, help="That plan's consumer's risk.  [default: 0.05]"),
    click.option(
        "--failure-times",
        type=options.series,
        metavar="TIMES",
        help="The total time at each failure.",
    ),
    click.option("--plot", type=options.OUTPUT, help="Draw the chart to this file."),
)
@section("Output", options.outputs)
def analyze(file: str | None, as_json: bool, csv: Path | None, **_: object) -> None:
    """Estimate and bound a mean life, test it, or compare two.

    FILE is CSV, TSV, spaced text or xlsx; - reads standard input. An option marked EACH takes one
    value for all samples or groups, or a list with one for each.

    \b
    Examples:
      explife analyze --failures 3 --total-time 200 --terminated time --replace --mission 10
      explife analyze --failures 0 --units 77 --duration 1000 --side lower --confidence 60%
      explife analyze --failures 2,9 --total-time 17877,16660 --terminated time --replace
      explife example > fluid.csv
      explife analyze fluid.csv --group group --duration 5.54518 --theta0 4
      explife analyze --terminated sequential --theta0 5 --theta1 2 --failure-times 2,9
    """
    from explife.cli import analysis, findings, following  # these bring in scipy

    given = click.get_current_context().params
    numbers, asked = _take(analysis.Numbers, given), _take(findings.Questions, given)
    boundaries = _take(following.Boundaries, given)
    shared = Stated(
        given["terminated"],
        stop=given["stop"],
        replace=given["replace"],
        removals=given["removals"],
    )
    for target in (csv, boundaries.plot):
        if file not in (None, "-") and target and target.exists() and target.samefile(str(file)):
            raise click.UsageError(f"{target} is the data file, and would be overwritten")
    _refuse_idle_options(file, given)
    notes: tuple[str, ...] = ()
    if file is None:
        document, rows, lines = analysis.of_numbers(numbers, shared, asked, boundaries)
    else:
        reading: Row = {name: given[name] for name in _READING}
        reading["failed"] = given["failed"] or None
        data = el.read_life_data(file, **reading)
        document, rows, lines = analysis.of_file(data, numbers, shared, asked, boundaries)
        document, notes = document | {"rows": data.kind}, data.notes
    read = [f"{'Read:' if place == 0 else '':5} {note}" for place, note in enumerate(notes)]
    output.emit(document | {"read": notes}, rows, read + lines, as_json, csv)
    for warning in document["warnings"]:
        click.echo(f"warning: {output.cell(warning)}", err=True)


def _refuse_idle_options(file: str | None, given: Row) -> None:
    if file is None:
        refuse_unused("without a FILE", *_READING)
    else:
        refuse_unused("with a FILE", "failures", "total_time", "failure_times")
    grouped = given["group"] is not None or given["wide"] or len(given["failures"] or ()) > 1
    if not grouped:
        refuse_unused("without groups", "compare", "compare_method")
    if given["method"] != "bayes":
        refuse_unused("without --method bayes", "prior")
    elif given["prior"] is None:
        raise click.UsageError("--method bayes needs --prior SHAPE SCALE")
    if given["terminated"] == "sequential":
        others = ("group", "wide", "units", "duration", "stop_at", "removals", "conditional")
        refuse_unused("for a sequential test", *others, "alternative", "statistic")
        return
    refuse_unused("unless --terminated sequential", *_SEQUENTIAL)
    if given["theta0"] is None:
        refuse_unused(
            "without --theta0", "statistic", *(() if grouped else ("alpha", "alternative"))
        )


def _take(kind: type[Options], given: Row) -> Options:
    return kind(**{field.name: given[field.name] for field in fields(kind)})
