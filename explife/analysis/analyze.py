"""`analyze`, which does in Python all that `explife analyze` does.

It splits the data into samples, pairs each with its design, applies any acceleration, estimates
each mean life, and compares the samples.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

import explife as el
from explife.analysis.analysis import Analysis
from explife.analysis.estimates import estimate
from explife.analysis.groups import analyze_groups, naming_group
from explife.analysis.modes import analyze_modes, refuse_modes_as_samples
from explife.analysis.questions import Questions
from explife.analysis.rates import RateUnit, settle_time_unit
from explife.analysis.results import Results
from explife.analysis.samples import Sample, SampleData, StatedDesign, has_replacement, make_sample
from explife.analysis.sequential import analyze_sequential, sequential_sample
from explife.analysis.use_conditions import Acceleration, at_use_conditions
from explife.analytic import validate
from explife.analytic.designs.parts import HasCauses
from explife.analytic.designs.protocols import HasBoundaries, provides
from explife.analytic.inference.comparison.methods import ComparisonMethodName
from explife.analytic.inference.confidence.methods import IntervalMethodName
from explife.analytic.inference.mean_tests import StatisticName
from explife.analytic.outcome import Outcome
from explife.reading.life_data import LifeData, lot_warning, scale_times


def analyze(
    data: SampleData | Sequence[SampleData] | Mapping[str, SampleData],
    design: StatedDesign | Sequence[StatedDesign] | Mapping[str, StatedDesign] = None,
    *,
    confidence: float = 0.95,
    side: validate.Side = "two-sided",
    method: IntervalMethodName = "exact",
    prior: tuple[float, float] | None = None,
    conditional: bool = False,
    mission: float | None = None,
    percentile: float = 0.1,
    rate: RateUnit | None = None,
    time_unit: str | None = None,
    predict: float | None = None,
    theta0: float | None = None,
    alpha: float = 0.05,
    alternative: validate.Alternative | None = None,
    statistic: StatisticName = "mle",
    compare: tuple[str, str] | None = None,
    compare_method: ComparisonMethodName | None = None,
    acceleration: float | None = None,
    activation_energy: float | None = None,
    use_temperature: float | None = None,
    test_temperature: float | None = None,
    failure_times: Sequence[float] | None = None,
) -> Analysis:
    r"""Estimate, bound, test and compare mean lives, as ``explife analyze`` does.

    Each keyword is the command's option of the same name.

    Parameters
    ----------
    data : LifeData or Outcome, or a list or dict of them
        What `read_life_data` returns, or the failures and the total time on test. Groups in a
        `LifeData`, and the items of a list or a dict, get a result each.
    design : Design or str, or a list or dict of them, optional
        How the test ran, for all groups or for each. Lives are censored as a `Design` would have
        observed them. A `SequentialTest` adds its decision. A word takes the test's size from the
        data, as the command's ``--terminated`` and ``--replace`` do: "time", "failure",
        "time-with-replacement", "failure-with-replacement", or "staggered" for data that have
        each unit's follow-up. With no design the limits are approximate, unless every unit failed.
    confidence, side, method, prior, conditional
        The limits for the mean life, as in `interval`.
    mission : float, optional
        Add the reliability at this time.
    percentile : float, default 0.1
        Give the time by which this fraction of units fail.
    rate : {"fit", "percent-per-year", "per-100-years", "per-million-hours"}, optional
        Add the failure rate in this unit. A FIT is one failure in 1e9 hours, and a year has 8,760.
    time_unit : str, optional
        The unit of the times, from "seconds" to "years". `rate` needs it, unless the data have one.
    predict : float, optional
        Add limits on the failures in this further total time, by `predict_failures`. With
        ``side="lower"`` the mean life is bounded from below, and so the failures from above. Any
        `prior` is used here too.
    theta0 : float, optional
        Test this mean life.
    alpha : float, default 0.05
        The level of every test.
    alternative : {"less", "greater", "two-sided"}, optional
        The alternative to `theta0`, by default "less". Without `theta0` it is that of the
        comparison of two groups, by default "two-sided".
    statistic : {"mle", "locally-optimal", "count", "likelihood-ratio"}, default "mle"
        The statistic that tests `theta0`, as in `mean_test`.
    compare : (str, str), optional
        The two groups to compare, if there are more than two.
    compare_method : {"exact", "binomial", "f", "likelihood-ratio"}, optional
        The method of `ratio_test`. The default is "exact" if both designs are known and it takes
        only seconds. Otherwise it is "f" for lives with no design, and "binomial" for the rest.
    acceleration : float, optional
        The time in use that one unit of test time stands for. For a factor in each row, name its
        column in `read_life_data` instead.
    activation_energy, use_temperature, test_temperature : float, optional
        Find the factor by `arrhenius`, from electronvolts and degrees Celsius. For a test
        temperature in each row, name its column in `read_life_data` instead.
    failure_times : sequence of float, optional
        For a sequential test, the total time on test at each failure.

    Returns
    -------
    Analysis
        The results, such as its `interval`, `test` and `groups`. It can be printed and plotted.

    Warns
    -----
    UserWarning
        For each of `Analysis.warnings`.

    Notes
    -----
    With N failures in a total time on test Y, the estimate of the mean life is
    :math:`\hat\theta = Y / N`. With no design, its limits are the chi-square ones with 2N + 2 and
    2N degrees of freedom. More than two groups also get `equal_means_test`. Failure modes share
    their units, so they are never compared.

    Acceleration factors are taken as known. The data, the design and `failure_times` are as
    tested. All results are at use conditions, and so are `theta0`, `mission`, `predict`, `prior`
    and sequential boundaries. One factor for a sample keeps every exact answer exact. Factors that
    differ within it do so for type-I, type-II and staggered tests.

    References
    ----------
    - Epstein (1960), for the chi-square limits.

    Examples
    --------
    >>> import explife as el
    >>> data = el.read_life_data({"Hours": [3, 8, 15, 20, 20], "Status": list("FFFSS")})
    >>> result = el.analyze(data, el.TypeI(5, 20))
    >>> result.interval.mean.estimate, result.interval.exact
    (22.0, True)

    No failure in 360 units after 2,000 hours at 125 degrees, as a bound in FIT at 25 degrees:

    >>> result = el.analyze(
    ...     el.Outcome(0, 360 * 2000), el.TypeI(360, 2000), side="lower", confidence=0.6,
    ...     activation_energy=0.4, use_temperature=25, test_temperature=125,
    ...     rate="fit", time_unit="hours",
    ... )
    >>> round(result.to_dict()["scaled_rate"]["high"], 1)
    25.5
    """
    groups = _groups_of(data)
    parts = list(groups.values()) or [cast(SampleData, data)]
    time_unit = settle_time_unit(
        time_unit, {part.time_unit for part in parts if isinstance(part, LifeData)}
    )
    limits = confidence, side, method, prior, conditional, mission, percentile
    tests = theta0, alpha, alternative, statistic, compare, compare_method
    questions = Questions(*limits, rate, time_unit, predict, *tests)
    stress = Acceleration(acceleration, activation_energy, use_temperature, test_temperature)
    stress.factors(parts[0])  # raises now, so that a mistake is not blamed on the first group
    has_modes = isinstance(data, LifeData) and data.groups_are_modes
    questions.check(can_compare=bool(groups) and not has_modes)

    if provides(design, HasBoundaries):  # a sequential test
        if groups:
            raise ValueError("a sequential test is one sample, and these data have groups")
        test = cast("el.SequentialTest", design)
        sample = at_use_conditions(sequential_sample(parts[0]), parts[0], stress)
        results = analyze_sequential(sample, test, failure_times, questions)
    elif failure_times is not None:
        raise ValueError("failure_times has no use unless the design is a sequential test")
    elif isinstance(data, LifeData) and has_modes:
        (stated,) = _designs_for([""], design)
        if provides(stated, HasCauses):  # competing risks wrap the test
            stated = stated._all_causes()
        results = analyze_modes(_prepare(data, stated, stress), data, stress, questions)
    elif groups:
        by_label = {}
        for label, stated in zip(groups, _designs_for(list(groups), design), strict=True):
            with naming_group(label):
                by_label[label] = _prepare(groups[label], stated, stress)
        results = analyze_groups(by_label, questions)
    else:
        sample = _prepare(parts[0], _designs_for([""], design)[0], stress)
        results = Results.of_one(estimate(sample, questions), questions)

    if isinstance(data, LifeData):
        # The warning about lots depends on the design, so `_prepare` gives it where it applies.
        notes = tuple(note for note in data.notes if not note.startswith("Warning:"))
        results = replace(results, rows=data.kind, notes=notes)
    doubts = _doubts(data, groups)
    results = replace(results, doubts=doubts, warnings=doubts + results.warnings)
    for message in results.warnings:
        warnings.warn(message, UserWarning, stacklevel=2)
    return Analysis(results)


def _groups_of(data: object) -> Mapping[str, SampleData]:
    """The data of each group by its label. It is empty for one sample without groups."""
    if isinstance(data, LifeData):
        return data.groups
    if isinstance(data, list | tuple):
        data = dict(enumerate(data, 1))
    groups = {str(k): v for k, v in data.items()} if isinstance(data, Mapping) else {}
    for part in groups.values() or [data]:
        if not isinstance(part, LifeData | Outcome):
            allowed = "the result of read_life_data, an Outcome, or a list or dict of them"
            raise validate.invalid("data", part, allowed)
        if isinstance(part, Outcome) and np.ndim(part.failures):
            raise ValueError("data must be the outcome of one test: `interval` takes many runs")
    refuse_modes_as_samples(groups.values())
    return groups


def _doubts(data: object, groups: Mapping[str, SampleData]) -> tuple[str, ...]:
    """The reader's warnings that a table may have been misread."""
    if isinstance(data, LifeData):
        return data.doubts
    tables = {label: part for label, part in groups.items() if isinstance(part, LifeData)}
    return tuple(f"group {label}: {text}" for label, one in tables.items() for text in one.doubts)


def _designs_for(labels: list[str], design: object) -> list[StatedDesign]:
    """One design for each label, from one for all, a list, or a dict by label."""
    if isinstance(design, Mapping):
        by_label = {str(label): one for label, one in design.items()}
        if by_label.keys() != set(labels):
            raise validate.invalid("design", design, f"keyed by the groups {labels[:20]}")
        return [by_label[label] for label in labels]
    designs = list(design) if isinstance(design, list | tuple) else [design] * len(labels)
    if len(designs) != len(labels):
        raise validate.invalid("design", design, f"one design, or a list of {len(labels):,}")
    return cast(list[StatedDesign], designs)


def _prepare(data: SampleData, design: StatedDesign, stress: Acceleration) -> Sample:
    """The sample under its design, with any acceleration applied."""
    sample = at_use_conditions(make_sample(data, design), data, stress)
    # A table of lots counts failed units for the full time, which is right only with replacement.
    if isinstance(data, LifeData) and not has_replacement(design):
        factors = stress.factors(data)
        if warning := lot_warning(data if factors is None else scale_times(data, factors)):
            return replace(sample, warnings=(warning,))
    return sample
