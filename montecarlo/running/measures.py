"""Applying a check's condition and measure to a block of runs, and summing the values."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome
from montecarlo.checks.grid import UNSTORABLE_CHARACTER
from montecarlo.checks.records import BlockSums
from montecarlo.running.streams import Stream

# The fourth powers of larger values could overflow when they are summed.
_MAX_DEVIATION = 1e60


class Measure(NamedTuple):
    """The parts of a `Check` that every block needs."""

    name: str
    function: Callable[..., Any]
    given: Callable[..., Any] | None
    takes_rng: bool

    def selection(self, runs: tuple[Outcome, ...]) -> Array | None:
        """Return which runs meet the condition, or None if all do."""
        if self.given is None:
            return None
        with error_context(f"given of check {self.name!r}"):
            selected = np.asarray(self.given(*runs))
        if selected.shape != runs[0].failures.shape or selected.dtype != bool:
            raise ValueError(
                f"given of check {self.name!r} must give one boolean for each run, of shape "
                f"{runs[0].failures.shape}, got shape {selected.shape} and type {selected.dtype}"
            )
        return None if selected.all() else selected

    def values(
        self, runs: tuple[Outcome, ...], selected: Array | None, stream: Stream, block: int
    ) -> dict[str | None, Array]:
        """Return the measure's values on the selected runs, or {} if none is selected.

        They come under the keys of the measure's dict, or under None if it gives a plain array.
        """
        if selected is not None:
            if not selected.any():
                return {}
            runs = tuple(part[selected] for part in runs)
        with error_context(f"check {self.name!r}"):
            options = {"rng": stream.measure_generator(block)} if self.takes_rng else {}
            values = self.function(*runs, **options)
        shape = runs[0].failures.shape
        if not isinstance(values, Mapping):
            return {None: _validated(self.name, values, shape)}
        by_key = {str(key): values[key] for key in values}
        if not 0 < len(values) == len(by_key) or UNSTORABLE_CHARACTER.search("".join(by_key)):
            raise ValueError(f"the dict of check {self.name!r} needs one or more distinct keys")
        return {key: _validated(check_name(self.name, key), by_key[key], shape) for key in by_key}


def check_name(name: str, key: str | None) -> str:
    """Return the stored name of the check that one key of a measure's dict makes."""
    return name if key is None else f"{name}: {key}"


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Add to any error a note of the place where it arose."""
    try:
        yield
    except BaseException as error:
        error.add_note(place)
        raise


def estimate_kind(values: Array) -> str:
    return "probability" if values.dtype == bool else "mean"


def power_sums(name: str, values: Array, centre: float) -> BlockSums:
    """Return the count, and the sums of (values - centre)^k for k = 1, 2 and 4."""
    if values.dtype == bool:
        successes = float(np.count_nonzero(values))
        return len(values), successes, successes, successes
    centred = values.astype(float) - centre
    if np.abs(centred).max() > _MAX_DEVIATION:
        raise ValueError(f"the measure of check {name!r} varies by more than 1e60: rescale it")
    squares = centred * centred
    return len(values), float(centred.sum()), float(squares.sum()), float((squares * squares).sum())


def _validated(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    values = np.asarray(given)
    if values.shape != shape or values.dtype.kind not in "biuf":
        raise ValueError(
            f"the measure of check {name!r} must give one boolean or number for each run, of "
            f"shape {shape}, got shape {values.shape} and type {values.dtype}"
        )
    if np.ma.is_masked(given) or not np.isfinite(values).all():
        raise ValueError(
            f"the measure of check {name!r} gave NaN, infinity or a masked value; to leave out "
            "such runs, pass a condition like given=lambda runs: runs.failures > 0"
        )
    return values
