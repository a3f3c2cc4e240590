"""Type-I, type-II and hybrid censoring: tests that end at a time, at a failure, or at either."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from explife.analytic import validate
from explife.analytic.designs.base import Design
from explife.analytic.designs.scheme import Scheme
from explife.analytic.designs.stopping import StoppingRule, describe_stopping
from explife.analytic.formatting import round_as_printed
from explife.analytic.lifetimes import (
    SAME_TIME_RTOL,
    CensoredLives,
    Lives,
    count_unlisted,
    stack_lives,
)


class Conventional(Design):
    """What type-I, type-II and hybrid tests share. Each of them gives its `StoppingRule`."""

    def _stopping_rule(self) -> StoppingRule:
        raise NotImplementedError

    def procedure(self, *, digits: int = 6) -> str:
        return describe_stopping(self._stopping_rule(), digits)

    def _with_rounded_times(self: Any, digits: int) -> Design:
        if not (deadline := self._stopping_rule().deadline):
            return self
        return dataclasses.replace(self, duration=round_as_printed(deadline, digits))

    def _censor(self, data: Lives) -> CensoredLives:
        rule = self._stopping_rule()
        if rule.replace:
            raise ValueError("lives cannot be censored at a clock time when units are replaced")
        unlisted = count_unlisted(data, rule.units)
        end = float(rule.end(_time_of_failure(data, rule.failures)))
        if end == np.inf:
            raise ValueError(
                f"the test was to run until failure {rule.failures}, but the data have fewer"
            )
        lives = stack_lives(
            (np.minimum(data.times, end), data.failed & (data.times <= end), data.counts),
            ([end], [False], [unlisted]),
        )
        holds = not (lives.times[~lives.failed] < end * (1 - SAME_TIME_RTOL)).any()
        runs_past_stopping_failure = rule.last and end == rule.deadline
        if holds and not runs_past_stopping_failure and lives.outcome.failures > rule.failures:
            raise ValueError(
                f"failure {rule.failures} is tied with the next, so the test's end is unclear"
            )
        shortened = int(data.counts[data.times > end * (1 + SAME_TIME_RTOL)].sum())
        return CensoredLives(lives, end, shortened, unlisted, holds)

    def _between(self, start: float, stop: float, earlier_failures: int) -> Design | None:
        """Return the design of one step of a step-stress test, from clock time `start` to `stop`.

        The step follows `earlier_failures` failures, and its own clock starts at 0. It ends at
        `stop`, or sooner if the whole test does. The result is None if the test ended by `start`.
        """
        rule = self._stopping_rule()
        replace, length = rule.replace, stop - start
        units = rule.units - (0 if replace else earlier_failures)
        r, deadline = max(rule.failures - earlier_failures, 0), max(rule.deadline - start, 0)
        if units <= 0 or not ((r or deadline) if rule.last else (r and deadline)):
            return None
        if not rule.last:
            return Hybrid(units, r, min(deadline, length), replace=replace)
        if not r or length <= deadline:
            return TypeI(units, min(deadline, length), replace=replace)
        if length == np.inf:
            if not deadline:
                return TypeII(units, r, replace=replace)
            return Hybrid(units, r, deadline, replace=replace, stop="last")
        if not deadline:
            return Hybrid(units, r, length, replace=replace)
        if replace:
            raise ValueError(
                "there is no exact law for a step that holds the deadline of a hybrid test with "
                "replacement and stop='last'; simulate it"
            )
        return Scheme(
            units,
            times=[deadline, length],
            stop=lambda now: now.reached(deadline if now.failures >= r else length),
        )


@dataclass(frozen=True)
class TypeI(Conventional):
    """Type-I censoring: the test ends at a set time.

    It runs to that time even if every unit has failed.

    Parameters
    ----------
    units : int
        The number of units that go on test.
    duration : float
        The clock time at which the test ends.
    replace : bool, default False
        Whether each failed unit is replaced at once by a new one.

    Examples
    --------
    >>> import explife as el
    >>> el.TypeI(10, 50).procedure()
    'Test 10 units without replacement until time 50'
    """

    units: int
    duration: float
    _: KW_ONLY
    replace: bool = False

    def __post_init__(self) -> None:
        self._store(
            units=validate.count("units", self.units),
            duration=validate.positive("duration", self.duration),
            replace=validate.flag("replace", self.replace),
        )

    def _stopping_rule(self) -> StoppingRule:
        return StoppingRule(self.units, 0, self.duration, True, self.replace)


@dataclass(frozen=True)
class TypeII(Conventional):
    """Type-II censoring: the test ends at a set failure.

    Parameters
    ----------
    units : int
        The number of units that go on test.
    failures : int
        The number of the failure that ends the test.
    replace : bool, default False
        Whether each failed unit is replaced at once by a new one.

    Examples
    --------
    >>> import explife as el
    >>> el.TypeII(10, 4).procedure()
    'Test 10 units without replacement until failure 4'
    """

    units: int
    failures: int
    _: KW_ONLY
    replace: bool = False

    def __post_init__(self) -> None:
        self._store(**_checked_counts(self, validate.MAX_UNITS))

    def _stopping_rule(self) -> StoppingRule:
        return StoppingRule(self.units, self.failures, 0.0, True, self.replace)


@dataclass(frozen=True)
class Hybrid(Conventional):
    """Hybrid censoring: the test ends at the first, or the last, of a set failure and a set time.

    Parameters
    ----------
    units : int
        The number of units that go on test.
    failures : int
        The number of the failure that can end the test.
    duration : float
        The clock time that can end the test.
    replace : bool, default False
        Whether each failed unit is replaced at once by a new one.
    stop : {"first", "last"}, default "first"
        Which of the two ends the test. The literature calls these type-I hybrid censoring and
        type-II hybrid censoring.

    Examples
    --------
    >>> import explife as el
    >>> el.Hybrid(10, 4, 50).procedure()
    'Test 10 units without replacement until failure 4 or time 50, whichever comes first'
    """

    units: int
    failures: int
    duration: float
    _: KW_ONLY
    replace: bool = False
    stop: Literal["first", "last"] = "first"

    def __post_init__(self) -> None:
        self._store(
            **_checked_counts(self, validate.MAX_HYBRID_FAILURES),
            duration=validate.positive("duration", self.duration),
            stop=validate.choice("stop", self.stop, ("first", "last")),
        )

    def _stopping_rule(self) -> StoppingRule:
        last = self.stop == "last"
        return StoppingRule(self.units, self.failures, self.duration, last, self.replace)


def _checked_counts(design: TypeII | Hybrid, most_failures: int) -> dict[str, Any]:
    units, replace = validate.count("units", design.units), validate.flag("replace", design.replace)
    failures = validate.count("failures", design.failures, most=most_failures)
    if failures > units and not replace:
        raise validate.invalid("failures", failures, f"at most units = {units} without replacement")
    return {"units": units, "failures": failures, "replace": replace}


def _time_of_failure(data: Lives, number: int) -> float:
    """Return the time of that failure in the data: 0 for failure 0, and infinity if absent."""
    times, counts = data.times[data.failed], data.counts[data.failed]
    order = times.argsort()
    reached = times[order][counts[order].cumsum() >= number]
    return float(reached.min(initial=np.inf)) if number else 0.0
