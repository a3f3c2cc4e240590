"""The exact mean of a measure over a run with several parts.

If the law gives both total times of a run with two parts, the measure may read everything.
Otherwise it may read any of the counts, and one total time. The mean is then a sum, over the
vectors of counts that it reads, of integrals over that time. expectation/two_parts.py does the
integrals, as if there were a second part whose total time is always 0.

What a measure reads is found by running it. It gets outcomes whose fields are unknown, and reading
one interrupts it. The mean is then started again with that field known, so that no value can
depend on a field that was left out.
"""

from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np

from explife.analytic.arrays import Array
from explife.analytic.laws.expectation.integrand import MeasureFunction, TotalsOnly
from explife.analytic.laws.expectation.pairs import NoTest, Pairs, likely_strata, time_table
from explife.analytic.laws.expectation.two_parts import mean_of_two
from explife.analytic.laws.parts.base import Needs, PartsLaw
from explife.analytic.outcome import Outcome, from_fields


class _UnknownFieldRead(BaseException):
    """A measure read a part's count, or its time. Its own `except Exception` cannot hide this."""

    def __init__(self, part: int, is_time: bool) -> None:
        self.part, self.is_time = part, is_time


class TimeUnknown(TotalsOnly):
    """The outcomes of one part, without their total times, and perhaps without their counts."""

    def __getattribute__(self, name: str) -> Any:
        fields = super().__getattribute__("__dict__")
        if name == "total_time" or (name == "failures" and not fields["_is_counted"]):
            raise _UnknownFieldRead(fields["_part"], name == "total_time")
        return super().__getattribute__(name)

    def __getitem__(self, index: Any) -> Any:
        return from_fields(TimeUnknown, vars(self) | {"failures": self.failures[index]})


def mean_over_parts(
    law: PartsLaw, thetas: Array, measure: MeasureFunction, given: MeasureFunction | None = None
) -> Any:
    """The mean of `measure` where `given` holds: a float, or a dict of floats."""
    if len(thetas) == 2 and (both := law.two_parts(*thetas.tolist())) is not None:
        return mean_of_two(both, measure, given)
    counted: set[int] = set()
    timed = None
    while True:
        marginal = _Marginal(law, thetas, Needs(tuple(sorted(counted or {0})), timed))
        on_all_parts = marginal.on_all_parts
        try:
            return mean_of_two(marginal, on_all_parts(measure), on_all_parts(given))
        except _UnknownFieldRead as read:
            counted.add(read.part)
            if read.is_time and timed is None:
                timed = read.part
            elif read.is_time and not law.shares_time:
                raise ValueError(
                    f"measure and given read the total times of parts {timed} and {read.part}, "
                    "counting from 0. An exact mean under this design can use every part's "
                    "failures, but the total_time or mle of only one part. Ask about each part in "
                    "a call of its own, or simulate it"
                ) from None


@dataclass(frozen=True)
class _Marginal:
    """The marginal distribution of the known fields, in the form that `mean_of_two` takes."""

    law: PartsLaw
    thetas: Array
    needs: Needs

    def likely_pairs(self, depth: float) -> Pairs:
        counts, mass, stratum, table = self.law.mixture(self.thetas, self.needs, depth)
        no_time = time_table([(NoTest(), likely_strata(NoTest(), 1.0, depth))], 1.0, depth)
        first = np.zeros(len(mass), np.int64)
        tables, strata = (table or no_time, no_time), (stratum if table else first, first)
        marginal = self

        class Vectors(Pairs):
            def outcomes(self, pair: Array, y1: Array, y2: Array) -> Any:
                return marginal._columns(counts[pair], y1)

        return Vectors(counts[:, 0], first, mass, tables, strata, same_time=True)

    def possible_outcomes(self) -> list[Array]:
        counts, times = self.law.possible_outcomes(self.thetas, self.needs)
        return self._columns(np.repeat(counts, times.shape[1], axis=0), times.ravel())

    def on_all_parts(self, function: Any) -> Any:
        """A function of the counted parts, which calls the user's with an outcome for each part."""

        def of_counted_parts(*counted: Outcome) -> Any:
            known = dict(zip(self.needs.counted, counted, strict=True))
            parts = range(len(self.thetas))
            return function(*(self._outcome(part, known.get(part)) for part in parts))

        return wraps(function)(of_counted_parts) if callable(function) else function

    def _outcome(self, part: int, known: Outcome | None) -> Outcome:
        if known is not None and self._is_timed(part):
            return known
        failures = None if known is None else known.failures
        fields = {"failures": failures, "_is_counted": known is not None, "_part": part}
        return from_fields(TimeUnknown, fields)

    def _columns(self, counts: Array, y: Array) -> list[Array]:
        """N and Y of each counted part in turn. An unknown time is NaN."""
        unknown = np.broadcast_to(np.nan, y.shape)
        return [
            column
            for part, n in zip(self.needs.counted, np.ascontiguousarray(counts.T), strict=True)
            for column in (n, y if self._is_timed(part) else unknown)
        ]

    def _is_timed(self, part: int) -> bool:
        return part == self.needs.timed or (self.law.shares_time and self.needs.timed is not None)
