"""`explife analyze`: parse the options, call `explife.analyze`, and print its result."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import click

import explife as el
from explife.cli import options, output
from explife.cli.designs import NO_ENDING, DesignOptions
from explife.cli.options import column, each, one_of, refuse_unused, section, single
from explife.presenting.text import printable

if TYPE_CHECKING:
    from analytic.inference.comparison.methods import MethodName as ComparisonMethodName
    from analytic.inference.confidence.methods import MethodName as IntervalMethodName
    from analytic.inference.mean_tests import StatisticName
    from analytic.validate import Alternative, Side
    from explife.analysis.rates import RateUnit


class ReadingKeywords(TypedDict):
    """The options that go to `read_life_data` as they are."""

    time: str | None
    status: str | None
    failed: tuple[str, ...] | None
    count: str | None
    group: str | None
    mode: str | None
    wide: bool
    failure_count: str | None
    exposure: str | None
    system: str | None
    start: str | None
    end: str | None
    as_of: str | None
    follow_up: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None


class AnalysisKeywords(TypedDict):
    """The options that go to `analyze` as they are."""

    confidence: float
    side: "Side"
    method: "IntervalMethodName"
    prior: tuple[float, float] | None
    conditional: bool
    mission: float | None
    percentile: float
    rate: "RateUnit | None"
    time_unit: str | None
    predict: float | None
    theta0: float | None
    alpha: float
    alternative: "Alternative | None"
    statistic: "StatisticName"
    compare: tuple[str, str] | None
    compare_method: "ComparisonMethodName | None"
    activation_energy: float | None
    use_temperature: float | None
    failure_times: tuple[float, ...] | None


@dataclass(frozen=True)
class AnalyzeOptions:
    """All the options. A tuple of numbers has one value for each sample, or one for all."""

    reading: ReadingKeywords
    analysis: AnalysisKeywords
    file: str | None
    failures: tuple[int, ...] | None
    total_time: tuple[float, ...] | None
    terminated: str | None
    units: tuple[int, ...] | None
    duration: tuple[float, ...] | None
    stop_at: tuple[int, ...] | None
    stop: Literal["first", "last"] | None
    replace: bool
    removals: tuple[int, ...] | None
    acceleration: float | str | None
    test_temperature: float | str | None
    accept: tuple[float, ...] | None
    reject: tuple[float, ...] | None
    theta1: float | None
    beta: float | None
    as_json: bool
    csv: Path | None
    plot: Path | None

    @classmethod
    def from_click(cls, values: Mapping[str, Any]) -> "AnalyzeOptions":
        """Sort click's untyped values into the typed fields."""
        values = dict(values, failed=values["failed"] or None)
        for name, keywords in (("reading", ReadingKeywords), ("analysis", AnalysisKeywords)):
            values[name] = {keyword: values[keyword] for keyword in keywords.__annotations__}
        return cls(**{field.name: values[field.name] for field in fields(cls)})

    def designs(self, samples: int) -> list[DesignOptions]:
        """The options that describe the test of each sample."""
        sizes = zip(
            options.for_each("units", self.units, samples),
            options.for_each("duration", self.duration, samples),
            options.for_each("stop-at", self.stop_at, samples),
            strict=True,
        )
        shared = self.stop, self.replace, self.removals
        return [DesignOptions(self.terminated, *size, *shared) for size in sizes]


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
        choices="time failure hybrid progressive staggered sequential type-i type-ii",
        metavar="HOW",
        help="time (type-i), failure (type-ii), hybrid, progressive, staggered or sequential.",
    ),
    each(
        "--units", help="The units on test at once. If FILE has only failures, the rest survived."
    ),
    each("--duration", help="The set time. A file's data are censored there."),
    each("--stop-at", help="The set failure; with --duration, a hybrid test."),
    options.stop,
    options.replace,
    options.removals,
    column("--follow-up", "Staggered: the time for which each unit could have been watched."),
)
@section(
    "Intervals",
    single("--confidence", type=options.fraction, default=0.95, help="As in 0.9 or 90%."),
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
        type=options.fraction,
        default=0.1,
        help="Give the time by which this share fail.",
    ),
)
@section(
    "Rates and future failures",
    one_of(
        "--rate",
        choices="fit percent-per-year per-100-years per-million-hours",
        metavar="UNIT",
        help="Add the failure rate in fit, percent-per-year, per-100-years or per-million-hours.",
    ),
    click.option(
        "--time-unit",
        metavar="UNIT",
        help="The unit of the times, if FILE gives none: seconds, minutes, hours, days, weeks, "
        "months or years.",
    ),
    single("--predict", help="Bound the failures in this further total time."),
)
@section(
    "Acceleration (results are then at use conditions)",
    click.option(
        "--acceleration",
        type=options.number_or_column,
        metavar="FACTOR|COLUMN",
        help="The time in use that one unit of test time stands for.",
    ),
    single("--activation-energy", help="In eV. Find the factor by Arrhenius instead."),
    single("--use-temperature", help="In degrees Celsius."),
    click.option(
        "--test-temperature",
        type=options.number_or_column,
        metavar="NUMBER|COLUMN",
        help="In degrees Celsius.",
    ),
)
@section(
    "Tests and comparisons",
    single("--theta0", help="Test this mean life."),
    single("--alpha", type=options.fraction, default=0.05, help="The level of the tests."),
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
    column("--mode", "Give a result for each failure mode, over the time of all the units."),
    click.option("--wide", is_flag=True, help="Each column holds one group's times."),
)
@section(
    "Lots, exposures, repairs and dates",
    column("--failure-count", "Rows are lots: --count units ran for --time, and this many failed."),
    column("--exposure", "Each row's total time on test, in place of --time."),
    column("--system", "Times are the ages of these repaired systems; all for one, or none."),
    column("--start", "The date or the age at which watching began. Dates give times in days."),
    column("--end", "The date or the age at which it ended; blank for a survivor."),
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
    single("--beta", type=options.fraction, help="That plan's consumer's risk.  [default: 0.05]"),
    click.option(
        "--failure-times",
        type=options.series,
        metavar="TIMES",
        help="The total time at each failure.",
    ),
)
@section(
    "Output",
    options.outputs,
    click.option("--plot", type=options.OUTPUT, help="Draw the answer to a .png, .svg or .pdf."),
)
def analyze(**values: object) -> None:
    """Estimate and bound a mean life, test it, or compare groups.

    FILE is CSV, TSV, spaced text, xlsx, xls or ods; - reads standard input. An option marked EACH
    takes one value for all samples or groups, or a list with one for each.

    \b
    Examples:
      explife analyze --failures 3 --total-time 200 --terminated time --replace --mission 10
      explife analyze --failures 0 --units 77 --duration 1000 --side lower --confidence 60%
      explife analyze --failures 2 --total-time 9e5 --terminated time --rate fit --time-unit hours
      explife analyze --failures 2,9 --total-time 17877,16660 --terminated time --replace
      explife example > fluid.csv
      explife analyze fluid.csv --group group --duration 5.54518 --theta0 4
      explife analyze --terminated sequential --theta0 5 --theta1 2 --failure-times 2,9
    """
    from explife.analysis.report import csv_rows  # this loads scipy, which --help does not need

    given = AnalyzeOptions.from_click(values)
    _refuse_idle_options(given)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)  # printed below
        result = _analyze(given)
    if given.plot is not None:
        output.save_figure(given.plot, lambda figure: result.plot(figure=figure))
    document = result.to_dict()
    output.emit(document, csv_rows(document), str(result).split("\n"), given.as_json, given.csv)
    for warning in result.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)


def _analyze(given: AnalyzeOptions) -> "el.Analysis":
    from explife.analysis.groups import naming_group

    # Each of these two options is a number for `analyze`, or a column for the reader.
    factor, factor_column = _number_and_column(given.acceleration)
    temperature, temperature_column = _number_and_column(given.test_temperature)
    data: el.LifeData | el.Outcome | Mapping[str, el.Outcome]
    samples: Mapping[str, el.LifeData | el.Outcome]
    if given.file is None:
        outcomes = _outcomes(given)
        samples = outcomes
        data = outcomes if len(outcomes) > 1 else outcomes["1"]
    else:
        data = el.read_life_data(
            given.file,
            **given.reading,
            acceleration=factor_column,
            test_temperature=temperature_column,
        )
        samples = data.groups if data.groups and not data.groups_are_modes else {"": data}
        if data.kind == "life" and given.terminated in ("sequential", "staggered"):
            refuse_unused(f"with the lives of a {given.terminated} test", "replace")
        if data.kind != "life":
            reason = f"when each row is one {data.kind}, with no single lives to cut"
            refuse_unused(reason, "units", "duration", "stop_at", "removals")
    keywords, designs = given.analysis.copy(), []
    if given.terminated == "sequential":
        keywords["theta0"] = None  # it sets the boundaries, and is not tested again
    else:
        for label, test in zip(samples, given.designs(len(samples)), strict=True):
            with naming_group(label if len(samples) > 1 else None):
                designs.append(test.for_data(samples[label]))
    design = designs or _sequential_test(given)
    return el.analyze(data, design, **keywords, acceleration=factor, test_temperature=temperature)


def _number_and_column(value: float | str | None) -> tuple[float | None, str | None]:
    return (None, value) if isinstance(value, str) else (value, None)


def _outcomes(given: AnalyzeOptions) -> dict[str, "el.Outcome"]:
    """The samples that are given as numbers, labelled from 1."""
    from explife.analysis.samples import fixed_total_time

    failures, totals = given.failures, given.total_time
    if (path := given.analysis["failure_times"]) is not None:
        failures, totals = failures or (len(path),), totals or path[-1:]
    if failures is None or (totals is None and given.duration is None):
        raise click.UsageError("give a FILE, or both --failures and --total-time")
    if totals is not None and len(totals) != len(failures):
        raise click.UsageError(
            f"--failures has {len(failures):,} and --total-time {len(totals):,}: give one value of "
            "each for each sample, with no comma inside a number"
        )
    outcomes = {}
    for i, test in enumerate(given.designs(len(failures))):
        if len(failures) == 1 and test.censoring is None and given.analysis["method"] != "bayes":
            raise click.UsageError(NO_ENDING)
        count, total = el.Outcome(failures[i], 0).failures, totals[i] if totals else None
        if total is None and (test.units is not None or test.removals is not None):
            total = fixed_total_time(test.design(), count)
        if total is None:
            raise click.UsageError(
                "give --total-time too: --units and --duration fix it only with no failures, or "
                "with --replace"
            )
        outcomes[str(i + 1)] = el.Outcome(count, total)
    return outcomes


def _sequential_test(given: AnalyzeOptions) -> "el.SequentialTest":
    if given.accept is not None and given.reject is not None:
        refuse_unused("beside --accept", "theta0", "theta1", "alpha", "beta")
        return el.sequential_test(accept=given.accept, reject=given.reject)
    theta0, alpha = given.analysis["theta0"], given.analysis["alpha"]
    if theta0 is None or given.theta1 is None or given.accept or given.reject:
        raise click.UsageError(
            "a sequential test needs --accept and --reject, or --theta0 and --theta1"
        )
    return el.sequential_plan(theta0, given.theta1, alpha=alpha, beta=given.beta or 0.05)


def _refuse_idle_options(given: AnalyzeOptions) -> None:
    """Refuse an option that would be ignored, or that would overwrite the data."""
    reading, analysis = given.reading, given.analysis
    if given.file is None:
        refuse_unused("without a FILE", *reading)
        for value in (given.acceleration, given.test_temperature):
            if isinstance(value, str):
                raise click.UsageError(f"{value!r} is not a number, and a column needs a FILE")
    else:
        refuse_unused("with a FILE", "failures", "total_time", "failure_times")
        for target in (given.csv, given.plot):
            if given.file != "-" and target and target.exists() and target.samefile(given.file):
                raise click.UsageError(f"{target} is the data file, and would be overwritten")
    grouped = reading["group"] is not None or reading["wide"] or len(given.failures or ()) > 1
    if analysis["method"] != "bayes":
        refuse_unused("without --method bayes", "prior")
    elif analysis["prior"] is None:
        raise click.UsageError("--method bayes needs --prior SHAPE SCALE")
    if given.terminated in ("sequential", "staggered"):
        sizes = ("units", "duration", "stop_at", "stop", "removals")
        refuse_unused(f"for a {given.terminated} test", *sizes)
    if given.terminated == "sequential":
        refuse_unused("for a sequential test", "conditional", "alternative", "statistic")
        return
    sequential = ("accept", "reject", "theta1", "beta", "failure_times")
    refuse_unused("unless --terminated sequential", *sequential)
    if analysis["theta0"] is None:
        refuse_unused(
            "without --theta0", "statistic", *([] if grouped else ["alpha", "alternative"])
        )
