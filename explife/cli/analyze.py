"""`explife analyze`: parse the options, call `explife.analyze`, and print its result.

The classes declare the options, one class for each heading of --help (see options.py). A TypedDict
holds options that go as they are to `explife.analyze` or to `explife.read_life_data`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

import click

import explife as el
from explife.cli import options, parsers
from explife.cli.designs import NO_ENDING, Accept, DesignOptions, Reject, Removals, Replace, Stop
from explife.cli.options import Fraction, Name, Prior, Settings, Times, Value, refuse_unused
from explife.cli.output import Output, echo

if TYPE_CHECKING:
    from explife.analytic.inference.confidence.methods import IntervalMethodName

# One value for all samples, or one for each.
Each = Annotated[tuple[Value, ...] | None, Settings(type=parsers.series, metavar="EACH")]
ColumnOption = Annotated[str | None, Settings(metavar="COLUMN")]
NumberOrColumn = Annotated[
    float | str | None, Settings(type=parsers.number_or_column, metavar="NUMBER|COLUMN")
]
Terminated = Literal[
    "time", "failure", "hybrid", "progressive", "staggered", "sequential", "type-i", "type-ii"
]


@dataclass(frozen=True)
class Totals:
    failures: Annotated[Each[int], "The number of failures; 2,9 compares two samples."]
    total_time: Annotated[Each[float], "The total time on test of each."]


@dataclass(frozen=True)
class Ending:
    terminated: Annotated[
        Terminated | None,
        "time (type-i), failure (type-ii), hybrid, progressive, staggered or sequential.",
        Settings(flags=["--terminated", "--censoring"], metavar="HOW"),
    ]
    units: Annotated[
        Each[int], "The units on test at once. If FILE has only failures, the rest survived."
    ]
    duration: Annotated[Each[float], "The set time. A file's data are censored there."]
    stop_at: Annotated[Each[int], "The set failure; with --duration, a hybrid test."]
    stop: Stop
    replace: Replace
    removals: Removals

    def for_each(self, samples: int) -> list[DesignOptions]:
        """The options that describe the test of each sample."""
        units = _for_each("units", self.units, samples)
        durations = _for_each("duration", self.duration, samples)
        stops = _for_each("stop-at", self.stop_at, samples)
        return [
            DesignOptions(self.terminated, *size, self.stop, self.replace, self.removals)
            for size in zip(units, durations, stops, strict=True)
        ]


class Intervals(TypedDict):
    confidence: Annotated[Fraction, "As in 0.9 or 90%.", Settings(default=0.95)]
    side: Annotated[
        Literal["two-sided", "lower", "upper"], "For the mean life.", Settings(default="two-sided")
    ]
    method: Annotated[
        Name["IntervalMethodName"],
        "exact, chi-square, rac-start, likelihood-ratio, wald, log-wald, bootstrap, bayes or hpd.",
        Settings(default="exact"),
    ]
    prior: Prior
    conditional: Annotated[bool, "Condition on at least one failure."]
    mission: Annotated[float | None, "Give the reliability at this time."]
    percentile: Annotated[
        Fraction, "Give the time by which this share fail.", Settings(default=0.1)
    ]


class Rates(TypedDict):
    rate: Annotated[
        Literal["fit", "percent-per-year", "per-100-years", "per-million-hours"] | None,
        "Add the failure rate in this unit.",
    ]
    time_unit: Annotated[
        str | None,
        "The unit of the times, if FILE gives none: seconds, minutes, hours, days, weeks, "
        "months or years.",
        Settings(metavar="UNIT"),
    ]
    predict: Annotated[float | None, "Bound the failures in this further total time."]


@dataclass(frozen=True)
class StressOptions:
    acceleration: Annotated[
        NumberOrColumn, "The time in use that one unit of test time stands for."
    ]
    activation_energy: Annotated[float | None, "In eV. Find the factor by Arrhenius instead."]
    use_temperature: Annotated[float | None, "In degrees Celsius."]
    test_temperature: Annotated[NumberOrColumn, "In degrees Celsius."]


class Tests(TypedDict):
    theta0: Annotated[float | None, "Test this mean life."]
    alpha: Annotated[Fraction, "The level of the tests.", Settings(default=0.05)]
    alternative: Annotated[
        Literal["less", "greater", "two-sided"] | None, "[default: less; for two groups, two-sided]"
    ]
    statistic: Annotated[
        Literal["mle", "locally-optimal", "count", "likelihood-ratio"],
        "The statistic that tests --theta0.",
        Settings(default="mle"),
    ]
    compare: Annotated[
        tuple[str, str] | None,
        "The two of many groups to compare.",
        Settings(nargs=2, metavar="A B"),
    ]
    compare_method: Annotated[
        Literal["exact", "binomial", "f", "likelihood-ratio"] | None,
        "[default: exact, where it is quick]",
    ]


class Columns(TypedDict):
    time: Annotated[ColumnOption, "The times."]
    status: Annotated[ColumnOption, "What tells failures from survivors, or none."]
    failed: Annotated[
        tuple[str, ...] | None,
        "A failure's status code; may repeat.",
        Settings(multiple=True, metavar="CODE"),
    ]
    count: Annotated[ColumnOption, "The units in each row, or none."]
    group: Annotated[ColumnOption, "Give a result for each value of this column."]
    mode: Annotated[
        ColumnOption, "Give a result for each failure mode, over the time of all the units."
    ]
    wide: Annotated[bool, "Each column holds one group's times."]


class RowKinds(TypedDict):
    failure_count: Annotated[
        ColumnOption, "Rows are lots: --count units ran for --time, and this many failed."
    ]
    running_count: Annotated[
        ColumnOption, "The failures so far at each time, in place of --failure-count."
    ]
    blank: Annotated[
        Literal["no-failure"] | None, "What a blank status or count of failures means."
    ]
    exposure: Annotated[ColumnOption, "Each row's total time on test, in place of --time."]
    system: Annotated[
        ColumnOption, "Times are the ages of these repaired systems; all for one, or none."
    ]


class Dates(TypedDict):
    dates: Annotated[ColumnOption, "The dates of a system's breakdowns; the gaps are the lives."]
    start: Annotated[
        ColumnOption, "The date or the age at which watching began. Dates give times in days."
    ]
    end: Annotated[ColumnOption, "The date or the age at which it ended; blank for a survivor."]
    as_of: Annotated[
        str | None, "The date that survivors ran to, as in 2024-06-30.", Settings(metavar="DATE")
    ]
    follow_up: Annotated[
        ColumnOption, "Staggered: the time for which each unit could have been watched."
    ]
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, "If the dates are ambiguous."]


class FileFormat(TypedDict):
    decimal: Annotated[Literal[".", ","] | None, "The decimal mark, if the file is ambiguous."]
    encoding: Annotated[Name[str] | None, "The file's encoding, such as cp1251."]
    sheet: Annotated[Name[str] | None, "The workbook's sheet."]


@dataclass(frozen=True)
class Boundaries:
    accept: Accept
    reject: Reject
    theta1: Annotated[float | None, "With --theta0, use the plan for these two means."]
    beta: Annotated[Fraction | None, "That plan's consumer's risk.  [default: 0.05]"]
    failure_times: Annotated[Times | None, "The total time at each failure."]


@dataclass(frozen=True)
class AnalyzeOptions:
    totals: Annotated[Totals, "Numbers in place of FILE"]
    ending: Annotated[Ending, "How the test ran"]
    intervals: Annotated[Intervals, "Intervals"]
    rates: Annotated[Rates, "Rates and future failures"]
    stress: Annotated[StressOptions, "Acceleration (results are then at use conditions)"]
    tests: Annotated[Tests, "Tests and comparisons"]
    columns: Annotated[Columns, "Columns of FILE"]
    row_kinds: Annotated[RowKinds, "Lots, exposures and repairs"]
    dates: Annotated[Dates, "Dates and follow-up"]
    file_format: Annotated[FileFormat, "Format of FILE"]
    sequential: Annotated[Boundaries, "Sequential tests"]
    output: Annotated[Output, "Output"]


@click.command(cls=options.Sectioned, params=options.declared_options(AnalyzeOptions))
@click.argument("file", required=False)
def analyze(file: str | None, **values: object) -> None:
    """Estimate and bound a mean life (MTBF or MTTF), test it, or compare groups.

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
    from explife.analysis.document import csv_rows  # this loads scipy, which --help does not need

    given = options.call(AnalyzeOptions, values | {"failed": values["failed"] or None})
    _refuse_idle_options(file, given)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)  # printed below
        result = _analyze(file, given)
    given.output.save_figure(lambda figure: result.plot(figure=figure))
    given.output.emit(result.to_dict(), csv_rows(result._results), str(result).split("\n"))
    for warning in result.warnings:
        echo(f"warning: {warning}", err=True)


def _analyze(file: str | None, given: AnalyzeOptions) -> el.Analysis:
    from explife.analysis.groups import naming_group

    ending, tests = given.ending, given.tests.copy()
    # Each of these two options is a number for `analyze`, or a column for the reader.
    factor, factor_column = _number_and_column(given.stress.acceleration)
    temperature, temperature_column = _number_and_column(given.stress.test_temperature)
    data: el.LifeData | el.Outcome | Mapping[str, el.Outcome]
    samples: Mapping[str, el.LifeData | el.Outcome]
    if file is None:
        samples = outcomes = _outcomes(given)
        data = outcomes if len(outcomes) > 1 else outcomes["1"]
    else:
        data = el.read_life_data(
            file,
            **given.columns,
            **given.row_kinds,
            **given.dates,
            **given.file_format,
            acceleration=factor_column,
            test_temperature=temperature_column,
        )
        samples = data.groups if data.groups and not data.groups_are_modes else {"": data}
        if data.kind != "life":
            reason = f"when each row is one {data.kind}, with no single lives to cut"
            refuse_unused(reason, "units", "duration", "stop_at", "removals")
        elif ending.terminated in ("sequential", "staggered"):
            refuse_unused(f"with the lives of a {ending.terminated} test", "replace")
    designs = []
    if ending.terminated == "sequential":
        tests["theta0"] = None  # it sets the boundaries, and is not tested again
    else:
        for label, test in zip(samples, ending.for_each(len(samples)), strict=True):
            with naming_group(label if len(samples) > 1 else None):
                designs.append(test.for_data(samples[label]))
    return el.analyze(
        data,
        designs or _sequential_test(given.sequential, given.tests),
        **given.intervals,
        **given.rates,
        **tests,
        acceleration=factor,
        activation_energy=given.stress.activation_energy,
        use_temperature=given.stress.use_temperature,
        test_temperature=temperature,
        failure_times=given.sequential.failure_times,
    )


def _number_and_column(value: float | str | None) -> tuple[float | None, str | None]:
    return (None, value) if isinstance(value, str) else (value, None)


def _for_each(name: str, given: tuple[Value, ...] | None, samples: int) -> list[Value | None]:
    """One value for all samples, or one for each."""
    if given is not None and len(given) not in (1, samples):
        each = f", or one for each of the {samples:,} samples" if samples > 1 else ""
        raise click.UsageError(f"--{name} takes one value{each}, with no comma inside a number")
    return [None if given is None else given[i % len(given)] for i in range(samples)]


def _outcomes(given: AnalyzeOptions) -> dict[str, el.Outcome]:
    """The samples that are given as numbers, labelled from 1."""
    from explife.analysis.samples import fixed_total_time

    failures, totals = given.totals.failures, given.totals.total_time
    if (path := given.sequential.failure_times) is not None:
        failures, totals = failures or (len(path),), totals or path[-1:]
    if failures is None or (totals is None and given.ending.duration is None):
        raise click.UsageError("give a FILE, or both --failures and --total-time")
    if totals is not None and len(totals) != len(failures):
        raise click.UsageError(
            f"--failures has {len(failures):,} and --total-time {len(totals):,}: give one value of "
            "each for each sample, with no comma inside a number"
        )
    outcomes = {}
    # A posterior is the same under every design.
    needs_ending = len(failures) == 1 and given.intervals["method"] not in ("bayes", "hpd")
    for i, test in enumerate(given.ending.for_each(len(failures))):
        if needs_ending and test.censoring is None:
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


def _sequential_test(given: Boundaries, tests: Tests) -> el.SequentialTest:
    if given.accept is not None and given.reject is not None:
        refuse_unused("beside --accept", "theta0", "theta1", "alpha", "beta")
        return el.sequential_test(accept=given.accept, reject=given.reject)
    theta0, alpha = tests["theta0"], tests["alpha"]
    if theta0 is None or given.theta1 is None or given.accept or given.reject:
        raise click.UsageError(
            "a sequential test needs --accept and --reject, or --theta0 and --theta1"
        )
    return el.sequential_plan(theta0, given.theta1, alpha=alpha, beta=given.beta or 0.05)


def _refuse_idle_options(file: str | None, given: AnalyzeOptions) -> None:
    """Refuse an option that would be ignored, or that would overwrite the data."""
    if file is None:
        for reading in given.columns, given.row_kinds, given.dates, given.file_format:
            refuse_unused("without a FILE", *reading)
        for value in (given.stress.acceleration, given.stress.test_temperature):
            if isinstance(value, str):
                raise click.UsageError(f"{value!r} is not a number, and a column needs a FILE")
    else:
        refuse_unused("with a FILE", "failures", "total_time", "failure_times")
        for target in (given.output.csv, given.output.plot):
            if file != "-" and target and target.exists() and target.samefile(file):
                raise click.UsageError(f"{target} is the data file, and would be overwritten")
    if (kind := given.ending.terminated) in ("sequential", "staggered"):
        refuse_unused(f"for a {kind} test", "units", "duration", "stop_at", "stop", "removals")
    if kind == "sequential":
        refuse_unused("for a sequential test", "conditional", "alternative", "statistic")
        return
    refuse_unused("unless --terminated sequential", *vars(given.sequential))
    if given.tests["theta0"] is None:
        refuse_unused("without --theta0", "statistic")
        has_groups = given.columns["group"] is not None or given.columns["wide"]
        if not has_groups and len(given.totals.failures or ()) <= 1:
            refuse_unused("without --theta0", "alpha", "alternative")
