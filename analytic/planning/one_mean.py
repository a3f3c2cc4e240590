"""The smallest test of one mean life that keeps both risks."""

from collections.abc import Callable
from dataclasses import dataclass

from analytic import validate
from analytic.designs import Design, Hybrid, TypeI, TypeII
from analytic.formatting import format_number, format_percent, pluralize
from analytic.inference.mean_tests import STATISTICS, MeanTest, printed_rule
from analytic.numerics.roots import first_true
from analytic.planning import counts, smallest
from analytic.planning.costs import expected_duration
from analytic.planning.goal import RELAX, Goal, found

_TOO_MANY = f"no plan has at most {validate.MAX_UNITS:,} units: lengthen the duration, {RELAX}"


@dataclass(frozen=True, repr=False)
class Plan(MeanTest):
    """A `MeanTest` sized to keep the risk `beta` at `theta1`. Prints as its `summary`."""

    theta1: float
    beta: float

    @property
    def summary(self) -> str:
        """One sentence for a test procedure, with the true risks."""
        claim = "below" if self.alternative == "less" else "above"
        missed = 1 - self.power(self.theta1)
        printed = printed_rule(self, self.theta1)
        theta0, theta1 = (
            format_number(mean, printed.digits) for mean in (self.theta0, self.theta1)
        )
        return (
            f"{self.design.procedure(digits=printed.digits)}, and conclude that the mean life is "
            f"{claim} {theta0} if {printed.condition}; the true risks are "
            f"{format_percent(self.size)} of concluding so when the mean life is {theta0}, and "
            f"{format_percent(missed)} of not doing so when it is {theta1}."
        )

    def __repr__(self) -> str:
        return self.summary


def plan(
    theta0: float,
    theta1: float,
    *,
    alpha: float = 0.05,
    beta: float = 0.05,
    censoring: str,
    units: int | None = None,
    duration: float | None = None,
    replace: bool = False,
    statistic: str = "mle",
    duration_at: str = "theta0",
    stop: str = "first",
    duration_method: str = "exact",
) -> Plan:
    """The smallest exact test with size at most `alpha` and power at least 1 - beta at `theta1`.

    - "type-i" finds the units for a `duration`, or the duration for `units`.
    - "type-ii" finds the failures. Given `duration`, it finds the fewest units whose expected
      duration is within it when the mean life is the one that `duration_at` names.
      `duration_method="logarithmic"` takes that duration from PASS 405's approximation.
    - "hybrid" takes the fewest failures, then the units or the duration. Given both of those,
      which `stop="last"` needs, it finds the failures.

    >>> plan(5, 2, censoring="type-ii", duration=1).design
    TypeII(units=77, failures=14, replace=False)
    """
    theta0, theta1 = validate.positive("theta0", theta0), validate.positive("theta1", theta1)
    if theta0 == theta1:
        raise validate.invalid("theta1", theta1, "different from theta0")
    alpha, beta = validate.risks(alpha, beta)
    statistic = validate.choice("statistic", statistic, STATISTICS)
    goal = Goal(theta0, theta1, alpha, beta, statistic, validate.flag("replace", replace))
    units = None if units is None else validate.count("units", units)
    duration = None if duration is None else validate.positive("duration", duration)
    paced_by = {"theta0": theta0, "theta1": theta1}
    pace = paced_by[validate.choice("duration_at", duration_at, paced_by)]
    stop = validate.choice("stop", stop, ("first", "last"))
    validate.choice("duration_method", duration_method, ("exact", "logarithmic"))
    if duration_method != "exact" and (censoring != "type-ii" or replace or duration is None):
        allowed = "'exact', except for a type-ii plan with a duration and without replacement"
        raise validate.invalid("duration_method", duration_method, allowed)

    def mean_duration(design: Design) -> float:
        return float(expected_duration(design, pace, method=duration_method))

    planners: dict[str, Callable[[], Design]] = {
        "type-i": lambda: _type_i(goal, units, duration),
        "type-ii": lambda: _type_ii(goal, units, duration, mean_duration),
        "hybrid": lambda: _hybrid(goal, units, duration, stop),
    }
    design = planners[validate.choice("censoring", censoring, planners)]()
    rule = goal.rule(design)
    if not goal.met_by(design):
        raise ValueError("these risks lie within rounding of a boundary: change one slightly")
    return Plan(design, theta0, alpha, goal.alternative, statistic, "exact", rule, theta1, beta)


def _type_ii(
    goal: Goal, units: int | None, duration: float | None, mean_duration: Callable[[Design], float]
) -> TypeII:
    failures = goal.failures

    def design(units: int) -> TypeII:
        return TypeII(units, failures, replace=goal.replace)

    def in_time(units: int) -> bool:
        return duration is None or mean_duration(design(units)) <= duration * (1 + 1e-14)

    least = 1 if goal.replace and duration is not None else failures
    fewest = found(first_true(in_time, least, validate.MAX_UNITS), _TOO_MANY)
    if units is not None:
        goal.need_units(units, failures)
        if not in_time(units):
            raise ValueError(
                f"units = {units:,} would overrun the duration on average: use at least "
                f"{fewest:,}, or lengthen the duration"
            )
    return design(units or fewest)


def _type_i(goal: Goal, units: int | None, duration: float | None) -> TypeI:
    def design(units: int, duration: float) -> TypeI:
        return TypeI(units, duration, replace=goal.replace)

    by_count = goal.statistic == "count" or goal.replace
    if units is not None and duration is None:
        goal.need_units(units, goal.failures)
        if not by_count:
            return design(units, _shortest_duration(goal, units, design))
        shortest = counts.shortest_duration(goal.risks, goal.failures, units, goal.replace)
        message = f"units = {units:,} is too few for the count test: use more or 'mle', {RELAX}"
        return design(units, found(shortest, message))
    if duration is None or units is not None:
        raise ValueError("give either units or duration for censoring='type-i', and not both")
    if by_count:
        fewest = counts.fewest_units(goal.risks, goal.failures, duration, goal.replace)
        all_fail = not goal.replace and duration > goal.risks.long
        advice = _TOO_MANY.replace("lengthen", "shorten") if all_fail else _TOO_MANY
        return design(found(fewest, advice), duration)
    return design(found(smallest.fewest_units(goal, duration, design), _TOO_MANY), duration)


def _hybrid(goal: Goal, units: int | None, duration: float | None, stop: str) -> Hybrid:
    def design(units: int, duration: float, failures: int) -> Hybrid:
        return Hybrid(units, failures, duration, replace=goal.replace, stop=stop)

    if units is not None and duration is not None:
        failures = smallest.fewest_failures(goal, units, duration, stop)
        message = (
            f"no plan has {pluralize(units, 'unit')} and a duration of {format_number(duration)}"
        )
        return design(units, duration, found(failures, f"{message}: leave one out, {RELAX}"))
    if stop == "last" or (units is None and duration is None):
        needed = "both units and duration" if stop == "last" else "units, duration or both"
        raise ValueError(f"give {needed} for censoring='hybrid' with stop={stop!r}")
    if goal.failures > validate.MAX_HYBRID_FAILURES:
        most = validate.MAX_HYBRID_FAILURES
        raise ValueError(f"no hybrid plan has at most {most:,} failures: use type-i, {RELAX}")
    if goal.statistic == "count":
        # Stopping as soon as the count settles the matter changes no decision.
        fixed = _type_i(goal, units, duration)
        settled = goal.rule(fixed).critical_value + (goal.alternative == "greater")
        return design(fixed.units, fixed.duration, settled)
    failures = goal.failures

    def sized(units: int, duration: float) -> Hybrid:
        return design(units, duration, failures)

    if duration is not None:
        fewest = smallest.fewest_units(goal, duration, sized, 1 if goal.replace else failures)
        return sized(found(fewest, _TOO_MANY), duration)
    assert units is not None
    goal.need_units(units, failures)
    return sized(units, _shortest_duration(goal, units, sized))


def _shortest_duration(goal: Goal, units: int, design: smallest.Sized) -> float:
    message = f"units = {units:,} is too few at any duration: use more, {RELAX}"
    return found(smallest.shortest_duration(goal, units, design), message)
