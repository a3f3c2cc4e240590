"""A rule as it is printed: rounded, but never so far that following it changes its risks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytic.arrays import Array, Values
from analytic.designs import Design, Hybrid, Progressive, TypeI
from analytic.formatting import ALL_DIGITS, digits_that_keep_risks, format_number, round_as_printed
from analytic.inference.rules.regions import Count, NormalScore, Region, Score, Statistic
from analytic.inference.rules.rule import DecisionRule
from analytic.laws import law_of
from analytic.laws.base import Law


@dataclass(frozen=True)
class PrintedRule:
    """Show the duration, the mean lives and this `critical_value` with `digits` digits."""

    digits: int
    critical_value: Values
    condition: str


def as_printed(
    rule: DecisionRule, means: Sequence[float], design: Design | None = None
) -> PrintedRule:
    """It keeps its chance to reject at each of `means`. Give `design` if that is rounded too."""

    def typed_back(digits: int) -> DecisionRule:
        law = rule.law
        if type(design) in (TypeI, Hybrid, Progressive):
            assert isinstance(design, TypeI | Hybrid | Progressive)
            if design.duration is not None:
                law = law_of(replace(design, duration=round_as_printed(design.duration, digits)))
        statistic = _rounded_statistic(rule.statistic, digits)
        regions = tuple(
            (short, region and _rounded_region(rule, region, law, statistic, digits))
            for short, region in rule.regions
        )
        return replace(rule, law=law, statistic=statistic, regions=regions)

    def rejection(digits: int) -> Array:
        return typed_back(digits).power([round_as_printed(mean, digits) for mean in means])

    digits = digits_that_keep_risks(rejection, rule.power(means))
    typed = typed_back(digits)
    return PrintedRule(digits, typed.critical_value, _condition(rule, typed, digits))


def _rounded_statistic(statistic: Statistic, digits: int) -> Statistic:
    if isinstance(statistic, Score):
        return Score(round_as_printed(statistic.weight, digits))
    if isinstance(statistic, NormalScore):
        return replace(statistic, theta0=round_as_printed(statistic.theta0, digits))
    return statistic


def _rounded_region(
    rule: DecisionRule, region: Region, law: Law, statistic: Statistic, digits: int
) -> Region:
    """To the nearest, except that an atom at the edge stays on its own side."""
    n = _atom_at_edge(rule, region)
    if n is None or isinstance(statistic, Count):
        return statistic.beyond(round_as_printed(region.value, digits), region.short)
    time = float(law.time_range(n)[0])
    value = float(statistic.of(n, time))
    if not np.isfinite(value):
        return statistic.through(n, time, region.short)
    inside = bool(region.contains(n, rule.law.time_range(n)[0]))
    nearest = statistic.beyond(round_as_printed(value, digits), region.short)
    by_value = value <= nearest.value if region.short else value >= nearest.value
    if by_value == inside == nearest.contains(n, time):
        return nearest
    last_place = 10.0 ** (np.floor(np.log10(abs(value) or time)) + 1 - min(digits, ALL_DIGITS - 3))
    moved = nearest.value + (last_place if inside == region.short else -last_place)
    return statistic.beyond(round_as_printed(moved, digits), region.short)


def _atom_at_edge(rule: DecisionRule, region: Region) -> int | None:
    if region.failures is not None:
        return int(region.failures)
    if rule.law.atoms is None:
        return None
    # A search along the continuous part of the law can end right beside its first atom.
    n = rule.law.atoms[0]
    value = float(rule.statistic.of(n, rule.law.time_range(n)[0]))
    return n if np.isclose(region.value, value, rtol=1e-11, atol=0) else None


def _condition(rule: DecisionRule, typed: DecisionRule, digits: int) -> str:
    """When the rule rejects, in words. An edge on an atom is best told as a count."""
    edges: dict[str, list[str]] = {}
    for region, shown in zip(rule.open_regions, typed.open_regions, strict=True):
        n = region.failures
        if n is not None and (n == 0 or n > rule.law.counts[0] or rule.statistic == Count()):
            label, edge = Count().label(digits), f"at {'least' if region.short else 'most'} {n}"
        else:
            label = rule.statistic.label(digits)
            edge = f"at {'most' if region.short else 'least'} {format_number(shown.value, digits)}"
        edges.setdefault(label, []).append(edge)
    return " or ".join(f"{name} is {' or '.join(at)}" for name, at in edges.items()) or "never"
