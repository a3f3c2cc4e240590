"""Calling a check's measure on a block of runs, and summing what it gives."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome
from montecarlo.checks.check import Check
from montecarlo.running.streams import Stream


@dataclass(frozen=True)
class Measure:
    """The part of a check that is needed for every block."""

    name: str
    function: Callable[..., Any]
    given: Callable[..., Any] | None
    takes_rng: bool

    @classmethod
    def of(cls, name: str, check: Check) -> "Measure":
        try:
            takes_rng = "rng" in inspect.signature(check.measure).parameters
        except (TypeError, ValueError):  # some compiled functions have no signature
            takes_rng = False
        return cls(name, check.measure, check.given, takes_rng)

    def chosen(self, runs: list[Outcome]) -> Array | None:
        """Which runs count, or None if all do."""
        if self.given is None:
            return None
        with naming(f"given of check {self.name!r}"):
            chosen = np.asarray(self.given(*runs))
        if chosen.shape != runs[0].failures.shape or chosen.dtype != bool:
            raise ValueError(
                f"given of check {self.name!r} must give one boolean for each run, of shape "
                f"{runs[0].failures.shape}, got shape {chosen.shape} and type {chosen.dtype}"
            )
        return None if chosen.all() else chosen

    def values(
        self, runs: list[Outcome], chosen: Array | None, stream: Stream, block: int
    ) -> dict[str | None, Array]:
        """By key, which is None for a plain measure. Empty if no run is chosen."""
        if chosen is not None:
            if not chosen.any():
                return {}
            runs = [sample[chosen] for sample in runs]
        with naming(f"check {self.name!r}"):
            options = {"rng": stream.generator(block)} if self.takes_rng else {}
            found = self.function(*runs, **options)
        shape = runs[0].failures.shape
        if not isinstance(found, Mapping):
            return {None: _checked(self.name, found, shape)}
        if not found or len(set(map(str, found))) < len(found) or "\0" in "".join(map(str, found)):
            raise ValueError(f"the dict of check {self.name!r} needs one or more distinct keys")
        return {
            str(key): _checked(check_name(self.name, str(key)), found[key], shape) for key in found
        }


def check_name(name: str, key: str | None) -> str:
    return name if key is None else f"{name}: {key}"


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        error.add_note(place)
        raise


def kind_of(values: Array) -> str:
    return "probability" if values.dtype == bool else "mean"


def power_sums(name: str, values: Array, centre: float) -> list[float]:
    """Of the powers 0, 1, 2 and 4."""
    if values.dtype == bool:
        return [len(values), *[float(np.count_nonzero(values))] * 3]
    gaps = values.astype(float) - centre
    if np.abs(gaps).max() > 1e60:
        raise ValueError(f"the measure of check {name!r} varies by more than 1e60: rescale it")
    squares = gaps * gaps
    return [len(values), float(gaps.sum()), float(squares.sum()), float((squares * squares).sum())]


def _checked(name: str, found: Any, shape: tuple[int, ...]) -> Array:
    values = np.asarray(found)
    if values.shape != shape or values.dtype.kind not in "biuf":
        raise ValueError(
            f"the measure of check {name!r} must give one boolean or number for each run, of "
            f"shape {shape}, got shape {values.shape} and type {values.dtype}"
        )
    if np.ma.is_masked(found) or not np.isfinite(values).all():
        raise ValueError(
            f"the measure of check {name!r} gave NaN, infinity or a masked value; to leave out "
            "such runs, pass a condition like given=lambda runs: runs.failures > 0"
        )
    return values
