"""Pair each sample with the design that the user states.

The user gives a `Design`, or only says how the test ended. In the second case the units, and the
duration or the stopping failure, are read from the data. If no design is stated, none is assumed,
except that lives that all ended in failure are taken as a type-II test run to the last failure.

Lives are censored as the design would have observed them. Data that do not fit the design keep
their totals but lose the design, so that they get the approximate chi-square limits.
"""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from explife.analysis.staggered import staggered_design, staggered_hint
from explife.analytic import validate
from explife.analytic.arrays import Array
from explife.analytic.designs import Design, TypeI, TypeII, censor
from explife.analytic.designs.parts import part_count, require_one_part
from explife.analytic.designs.protocols import (
    HasBoundaries,
    HasFollowUp,
    HasProcedure,
    HasUnits,
    provides,
    replaces_units,
)
from explife.analytic.formatting import pluralize
from explife.analytic.laws import law_of
from explife.analytic.lifetimes import Lives
from explife.analytic.outcome import Outcome
from explife.presenting.terminal import JsonObject, format_cell
from explife.reading.life_data import LifeData, times_after_last_repair

Termination = Literal[
    "time", "failure", "time-with-replacement", "failure-with-replacement", "staggered"
]
type SampleData = LifeData | Outcome
type StatedDesign = Design | Termination | None


@dataclass(frozen=True)
class Sample:
    """An outcome, its design if that is known, and a `description` of the design in words.

    `lives` has each unit's own time, if the data give it. The design ended the test at the time
    `end`, and longer lives are censored there. Multiplying a time here by the acceleration `factor`
    gives the time at use conditions, and `acceleration` describes that factor for the report.
    """

    outcome: Outcome
    design: Design | None
    description: str
    units: int | None = None
    lives: Lives | None = None
    end: float = np.inf
    factor: float = 1
    acceleration: JsonObject | None = None
    warnings: tuple[str, ...] = ()

    @property
    def outcome_in_use(self) -> Outcome:
        """The outcome at use conditions."""
        return Outcome(self.outcome.failures, self.outcome.total_time * self.factor)

    @property
    def entry_ages(self) -> Array | None:
        """The age at which each of `lives` was first watched, or None if all were new."""
        return self.lives.entry_ages if isinstance(self.lives, LifeData) else None


def make_sample(data: SampleData, design: StatedDesign) -> Sample:
    """The sample that `data` give under the stated design."""
    _check_design(design)
    if design == "staggered":
        sample = _censored_sample(*staggered_design(data))
        assert isinstance(data, LifeData)
        return sample if data.entry_ages is None else replace(sample, lives=data)
    if isinstance(data, Outcome):
        return _totals_sample(data, design)
    if data.kind != "life":
        return replace(_sample_without_lives(data, design), units=data.units)
    if has_replacement(design):
        return replace(_replaced_sample(data, design), units=data.units)
    if design is None:
        return _field_sample(data)
    if data.entry_ages is not None:
        raise ValueError(
            "some units entered late, so the data cannot be censored as one test: leave out the "
            "design, or give design='staggered' (--terminated staggered on the command line)"
        )
    sample = _censored_sample(data, _design_at_end(data, design))
    hint = staggered_hint(data) if sample.design is None else ""
    return replace(sample, description=sample.description + hint)


def _check_design(design: StatedDesign) -> None:
    if isinstance(design, str):
        validate.choice("design", design, get_args(Termination))
    elif part_count(design) != 1:
        raise ValueError(
            "design must be that of one sample. For failure modes, read the data with mode=; "
            "for a tuple of outcomes from steps or causes, use interval"
        )
    elif provides(design, HasBoundaries):
        raise ValueError("a sequential test is one sample: give it alone, not in a list or a dict")
    elif design is not None:
        require_one_part(design)


def has_replacement(design: StatedDesign) -> bool:
    """Whether failed units were replaced."""
    if isinstance(design, str):
        return design.endswith("-with-replacement")
    return replaces_units(design)


def fixed_total_time(design: Design, failures: int) -> float | None:
    """The total time on test, if the design allows only one for this number of failures."""
    least, greatest = law_of(design).time_range(failures)
    return float(least) if least == greatest else None


def poisson_design(total_time: float) -> Design:
    """The design in which the total time on test is fixed, so that the failures are Poisson."""
    return TypeI(1, total_time, replace=True)


def has_poisson_count(design: Design | None) -> bool:
    """Whether the design fixes the total time on test, as type I with replacement does."""
    if design is None:
        return False
    law = law_of(design)
    return law.chi_square_is_exact and law.gamma_shape is None


def _totals_sample(outcome: Outcome, design: StatedDesign) -> Sample:
    if design is None:
        advice = "Add --terminated (design= in Python) to say how the test ended."
        return Sample(outcome, None, f"No design given. {advice}")
    if not isinstance(design, str):
        return Sample(outcome, design, _describe(design))
    if design == "time":
        advice = (
            "Add --replace, or --units and --duration, for an exact answer (in Python, "
            "design='time-with-replacement' or a TypeI)."
        )
        return Sample(outcome, None, f"Ended at a set time. {advice}")
    if design == "time-with-replacement":
        description = "Ended at a set time, with failed units replaced."
        return Sample(outcome, poisson_design(outcome.total_time), description)
    description = "Ended at a set failure; the number of units does not matter."
    return Sample(outcome, _type_ii(outcome.failures, outcome.failures), description)


def _type_ii(units: int, failures: int) -> Design:
    if failures == 0:
        raise ValueError("a test that ended at a failure must have at least one")
    return TypeII(units, failures)


def _design_at_end(data: LifeData, design: Design | Termination) -> Design:
    """Turn "time" into a `TypeI`, and "failure" into a `TypeII`, that ends where the data do.

    A `Design` is returned as it is.
    """
    if not isinstance(design, str):
        return design
    if design == "time":
        if data.failed.all():
            raise ValueError(
                "design='time' needs a survivor to show the test's end, and the data have no "
                "survivor: give the duration (in Python, a TypeI; on the command line, --duration)"
            )
        return TypeI(data.units, data.times.max())
    type_ii = _type_ii(data.units, data.outcome.failures)
    if ran_on := censor(type_ii, data).shortened:
        raise ValueError(
            f"{ran_on:,} of the units ran on after the last failure, so the test did not end "
            "there: give design='time', or a TypeII to cut the data (on the command line, "
            f"--terminated time or --stop-at {data.outcome.failures})"
        )
    return type_ii


def _censored_sample(data: Lives, design: Design) -> Sample:
    """Lives without replacement, as the design would have observed them."""
    censored = censor(design, data)
    lives, description = censored.lives, _describe(design)
    if censored.added:
        others = pluralize(censored.added, "unit")
        description += f" The data list only failures, so the other {others} survived."
    if censored.shortened:
        staggered = provides(design, HasFollowUp)
        end = "their own durations" if staggered else format_cell(censored.end)
        description += f" Times were cut at {end} for {pluralize(censored.shortened, 'unit')}."
    if not censored.holds:
        description += " But some survivors left early, so this design does not hold."
    holding = design if censored.holds else None
    return Sample(lives.outcome, holding, description, int(lives.counts.sum()), lives, censored.end)


def _replaced_sample(data: LifeData, design: StatedDesign) -> Sample:
    """Lives with replacement. Their clock times are unknown, so only their totals are used."""
    longest, failures = data.times.max(initial=0), data.outcome.failures
    if design is not None and not isinstance(design, str):
        positions = design.units if provides(design, HasUnits) else 1
        # A list of failures gives their number, and the design may then give the total time.
        total = fixed_total_time(design, failures) if data.failed.all() else None
        if total is not None and longest <= total / positions * (1 + validate.TYPED_TIME_RTOL):
            description = f"{_describe(design)} The data give the number of failures."
            return Sample(Outcome(failures, total), design, description)
        if longest * positions > data.outcome.total_time * (1 + validate.TYPED_TIME_RTOL):
            raise ValueError(
                f"{positions:,} positions with replacement cannot give these lives: list the "
                "units still running too"
            )
    sample = replace(_totals_sample(data.outcome, design), lives=data)
    if design == "time-with-replacement" and data.failed.all():
        warning = (
            "the data list no unit still running at the set time, so the total time may be too "
            "short: list those units, or give a TypeI design (--units and --duration on the "
            "command line)"
        )
        return replace(sample, warnings=(warning,))
    return sample


def _field_sample(data: LifeData) -> Sample:
    """Lives with no stated design. Only a complete sample, with no survivor, implies one."""
    design, advice = None, staggered_hint(data)
    description = "No design given, so the data are taken as field data."
    if data.failed.all():
        design = TypeII(data.units, data.units)
        description = (
            "No design given. Every unit failed, so it is taken as a test run to the last failure."
        )
        if data.follow_up is not None:
            description += " Its limits are not exact if watching was to end at a set time."
    elif data.entry_ages is None and (data.times[~data.failed] == data.times.max()).all():
        advice = advice or (
            " If the test ended by design, add --terminated time or failure (design= in Python) "
            "for an exact answer."
        )
    return Sample(data.outcome, design, description + advice, data.units, data)


def _sample_without_lives(data: LifeData, design: StatedDesign) -> Sample:
    """Lots, exposures and repair logs, which give only totals."""
    if design is not None and not isinstance(design, str):
        raise ValueError(
            f"each row is one {data.kind}, so there are no single lives to cut to a design: leave "
            "out its units and its limits, and say only how the test ended, as in design='time'"
        )
    at_failure = design in ("failure", "failure-with-replacement")
    if data.kind == "lot" and at_failure:
        raise ValueError("lots run for set times, so they cannot have ended at a failure")
    if data.kind == "repair" and design is not None:
        ran_on = times_after_last_repair(data)
        all_ran_on = len(ran_on) == data.units
        if not at_failure and not all_ran_on:
            raise ValueError(
                "the log of some systems ends at a failure, and not at a set time: add a row with "
                "each one's last age"
            )
        if at_failure and all_ran_on and ran_on.all():
            raise ValueError(
                "every system ran on after its last failure: give design='time' "
                "(--terminated time on the command line)"
            )
        return _totals_sample(data.outcome, design if at_failure else "time-with-replacement")
    if design in (None, "time"):
        flags, word = "--terminated time --replace", "time-with-replacement"
        unknown = "No failure times are given"
        if data.kind == "repair":
            flags, word, unknown = "--terminated time", "time", "How the log ended is not stated"
        description = (
            f"{unknown}, so the totals are taken as field data. If failed units "
            f"were replaced or repaired until set times, {flags} gives an exact answer "
            f"(design='{word}' in Python)."
        )
        return Sample(data.outcome, None, description)
    return _totals_sample(data.outcome, design)


def _describe(design: Design) -> str:
    # A user's design needs only a `law`, and so may not inherit `procedure`.
    procedure = design.procedure(digits=10) if provides(design, HasProcedure) else repr(design)
    return f"{procedure.removeprefix('Test ')}."
