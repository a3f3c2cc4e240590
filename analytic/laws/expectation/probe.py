"""Calling a user's measure at chosen outcomes."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.formatting import format_number
from analytic.outcome import Outcome

Measure = Callable[[Outcome], Any]

_BATCH = 1 << 18
_RECHECKED = 48
_MORE_THAN_TOTALS = ("elapsed", "times", "failed", "failure_times")


class Totals(Outcome):
    """Outcomes that say why they have nothing but N and Y."""

    def __getattribute__(self, name: str) -> Any:
        # Outcome's own methods read `elapsed` too, and must find it empty.
        if name in _MORE_THAN_TOTALS and "_sealed" in vars(self):
            raise ValueError(
                f"the measure needs more than N and Y (it reads runs.{name}), so its exact mean "
                "is not known; simulate it"
            )
        return super().__getattribute__(name)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "_sealed", True)

    def __getitem__(self, index: Any) -> "Totals":
        return Totals(self.failures[index], self.total_time[index])

    def __repr__(self) -> str:
        return repr(Outcome(self.failures, self.total_time))

    def _parts(self) -> tuple[Any, Any, Any]:
        return self.failures, self.total_time, None


class Probe:
    """Row 0 of its values is `given`. Each other row is one part of the measure, 0 where not given.

    The parts are known once the measure has seen an outcome. `whole` marks the rows that have
    only ever been booleans or integers.
    """

    def __init__(self, measure: Measure, given: Measure | None) -> None:
        self.measure = _function("measure", measure)
        self.given = None if given is None else _function("given", given)
        self.keys: list[Any] = []
        self.is_dict = False
        self.whole = np.ones(1, dtype=bool)

    def __call__(self, n: Array, y: Array) -> Array:
        batches = [slice(start, start + _BATCH) for start in range(0, len(n), _BATCH)]
        with np.errstate(all="ignore"):
            found = [self._values(n[at], y[at]) for at in batches]
        values = np.zeros((len(self.whole), len(n)))
        for at, part in zip(batches, found, strict=True):
            values[: len(part), at] = part
        if not np.isfinite(values).all():
            row, point = np.argwhere(~np.isfinite(values))[0]
            raise ValueError(
                f"{self.name(row)} has no mean: it is {values[row, point]} at failures = "
                f"{n[point]}, total_time = {format_number(y[point], 9)}. To leave such runs out, use `given`"
            )
        return values

    def name(self, row: int) -> str:
        if row == 0:
            return "given"
        return f"the measure {self.keys[row - 1]!r}" if self.is_dict else "the measure"

    def require_steady(self, n: Array, y: Array, values: Array) -> None:
        """Refuse a measure that is random, or that mixes one run with the others."""
        some = np.linspace(len(n) - 1, 0, _RECHECKED).astype(int)
        # Squares spread the picks unevenly, so that their mean is not that of all the points.
        some = np.unique(some**2 // max(len(n) - 1, 1))[::-1]
        before, after = values[:, some], self(n[some], y[some])
        scale = np.abs(before) + np.median(np.abs(before), axis=1, keepdims=True)
        if (changed := np.abs(after - before) > 1e-7 * scale).any():
            raise ValueError(
                f"{self.name(np.argwhere(changed)[0, 0])} needs more than N and Y: the same "
                "outcome gave two values, so it is random or depends on the other runs"
            )

    def unsettled(self, row: int, why: str) -> NoReturn:
        raise ValueError(f"the mean of {self.name(row)} cannot be computed accurately: {why}")

    def _values(self, n: Array, y: Array) -> Array:
        runs, chosen = Totals(n, y), np.ones(len(n), dtype=bool)
        if self.given is not None:
            chosen = _one_each("given", self.given(runs), len(n), "b")
            runs = runs[chosen]
        if not chosen.any():
            return chosen[None].astype(float)
        result = self.measure(runs)
        parts = dict(result) if isinstance(result, Mapping) else {None: result}
        if not self.keys:
            self.keys, self.is_dict = list(parts), isinstance(result, Mapping)
            self.whole = np.ones(len(parts) + 1, dtype=bool)
        if not parts or set(parts) != set(self.keys):
            raise ValueError("a measure that gives a dict must always give the same keys, and some")
        values = np.zeros((len(self.whole), len(n)))
        values[0] = chosen
        for row, key in enumerate(self.keys, 1):
            part = _one_each(self.name(row), parts[key], len(runs.failures), "biuf")
            values[row, chosen] = part
            self.whole[row] &= part.dtype.kind != "f"
        return values


def _function(name: str, function: Any) -> Measure:
    if not callable(function):
        raise validate.invalid(name, function, "a function of the runs")
    parameters: Mapping[str, Any] = {}
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(function).parameters
    if "rng" in parameters:
        raise ValueError(f"{name} needs more than N and Y: it takes rng; simulate it")
    return function


def _one_each(name: str, result: Any, runs: int, kinds: str) -> Array:
    values = np.asarray(result)
    if values.shape != (runs,) or values.dtype.kind not in kinds:
        raise ValueError(
            f"{name} must give one {'boolean' if kinds == 'b' else 'number or boolean'} for each "
            f"run: got shape {values.shape} and type {values.dtype} for {runs:,} runs"
        )
    return values
