"""The ways to run a life test. A design says when the test stops, and holds no formula."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from analytic import validate
from analytic.formatting import format_number, pluralize


class Design:
    """The base of all designs.

    A design of your own is a frozen dataclass with either or both of two methods:
    `sample(draw, reps, rng)` gives an `Outcome` of arrays, where `draw(shape)` gives lives;
    `law()` gives its exact `Law`.
    """

    def procedure(self, *, digits: int = 6) -> str:
        """How to run the test, as the start of a sentence. Times get `digits` digits."""
        return f"Run {self!r}"

    def _store(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class TypeI(Design):
    """`units` go on test until the time `duration`."""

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

    def procedure(self, *, digits: int = 6) -> str:
        return (
            f"{_load(self.units, self.replace)} until time {format_number(self.duration, digits)}"
        )


@dataclass(frozen=True)
class TypeII(Design):
    """`units` go on test until failure number `failures`."""

    units: int
    failures: int
    _: KW_ONLY
    replace: bool = False

    def __post_init__(self) -> None:
        self._store(**_stopping_count(self.units, self.failures, self.replace, validate.MAX_UNITS))

    def procedure(self, *, digits: int = 6) -> str:
        return f"{_load(self.units, self.replace)} until failure {self.failures:,}"


@dataclass(frozen=True)
class Hybrid(Design):
    """`units` go on test until the `"first"` or `"last"` of a failure and a time."""

    units: int
    failures: int
    duration: float
    _: KW_ONLY
    replace: bool = False
    stop: str = "first"

    def __post_init__(self) -> None:
        most = validate.MAX_HYBRID_FAILURES
        self._store(
            **_stopping_count(self.units, self.failures, self.replace, most),
            duration=validate.positive("duration", self.duration),
            stop=validate.choice("stop", self.stop, ("first", "last")),
        )

    def procedure(self, *, digits: int = 6) -> str:
        return (
            f"{_load(self.units, self.replace)} until failure {self.failures:,} "
            f"or time {format_number(self.duration, digits)}, whichever comes {self.stop}"
        )


@dataclass(frozen=True)
class Progressive(Design):
    """At failure i + 1, `removals[i]` survivors are withdrawn at random.

    The test ends at the last of these failures, or at `duration` if that comes first.

    >>> Progressive([2, 0, 3]).units
    8
    """

    removals: Sequence[int]
    duration: float | None = None

    def __post_init__(self) -> None:
        removals = validate.counts("removals", self.removals, most=validate.MAX_UNITS)
        most = validate.MAX_HYBRID_FAILURES
        if removals.ndim != 1 or not 1 <= removals.size <= most:
            allowed = f"a list of 1 to {most:,} counts, one for each failure"
            raise validate.invalid("removals", self.removals, allowed)
        self._store(removals=tuple(map(int, removals)))
        validate.count("the units, failed and withdrawn,", self.units)
        if self.duration is not None:
            self._store(duration=validate.positive("duration", self.duration))

    @property
    def failures(self) -> int:
        return len(self.removals)

    @property
    def units(self) -> int:
        return len(self.removals) + sum(self.removals)

    def procedure(self, *, digits: int = 6) -> str:
        end = f"failure {self.failures:,}"
        if self.duration is not None:
            end += f" or time {format_number(self.duration, digits)}, whichever comes first"
        return (
            f"{_load(self.units, False)} until {end}, withdrawing "
            f"{', '.join(map(str, self.removals))} survivors at the failures in turn"
        )


@dataclass(frozen=True)
class Sequential(Design):
    """A test that stops at a boundary of total time on test.

    With k failures it accepts at `accept[k]`, and failure k rejects up to `reject[k]`.
    Failure number `len(accept)` always rejects.
    """

    accept: Sequence[float]
    reject: Sequence[float]

    def __post_init__(self) -> None:
        accept = validate.positives("accept", self.accept)
        reject = validate.times("reject", self.reject)
        most = validate.MAX_SEQUENTIAL_FAILURES
        if accept.ndim != 1 or not 1 <= accept.size <= most:
            raise validate.invalid("accept", self.accept, f"a list of 1 to {most:,} total times")
        if reject.shape != accept.shape:
            allowed = f"as long as accept ({accept.size} times), with 0 where nothing rejects"
            raise validate.invalid("reject", self.reject, allowed)
        if (falls := np.flatnonzero(np.diff(accept) < 0)).size:
            k = falls[0] + 1
            allowed = f"at least accept[{k - 1}] = {format_number(accept[k - 1])}"
            raise validate.invalid(f"accept[{k}]", accept[k], allowed)
        if reject[0] > 0:
            raise validate.invalid(
                "reject[0]", reject[0], "0, since the lists start at no failures"
            )
        self._store(accept=tuple(accept.tolist()), reject=tuple(reject.tolist()))


def _stopping_count(units: Any, failures: Any, replace: Any, most: int) -> dict[str, Any]:
    units, replace = validate.count("units", units), validate.flag("replace", replace)
    failures = validate.count("failures", failures, most=most)
    if failures > units and not replace:
        raise validate.invalid("failures", failures, f"at most units = {units} without replacement")
    return {"units": units, "failures": failures, "replace": replace}


def _load(units: int, replace: bool) -> str:
    return f"Test {pluralize(units, 'unit')} {'with' if replace else 'without'} replacement"
