"""What a life test showed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic import validate
from analytic.arrays import Values, unwrap_scalar


def estimate(failures: Any, total_time: Any) -> Values:
    """Y/N, infinite when N = 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.asarray(failures) > 0, np.divide(total_time, failures), np.inf)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The failures N, the total time on test Y and the clock time, as scalars or arrays.

    >>> Outcome(4, 200.0).mle
    50.0
    """

    failures: Values
    total_time: Values
    elapsed: Values = None

    def __post_init__(self) -> None:
        given = {
            "failures": validate.counts("failures", self.failures).astype(np.int64),
            "total_time": validate.times("total_time", self.total_time),
        }
        if self.elapsed is not None:
            given["elapsed"] = validate.times("elapsed", self.elapsed)
        try:
            shape = np.broadcast_shapes(*(values.shape for values in given.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {values.shape}" for name, values in given.items())
            raise ValueError(f"an outcome's shapes must broadcast, got {shapes}") from None
        for name, values in given.items():
            # A broadcast view is read-only, so the arrays are frozen like the rest.
            object.__setattr__(self, name, unwrap_scalar(np.broadcast_to(values, shape)))

    @property
    def mle(self) -> Values:
        """The maximum-likelihood estimate of the mean life: Y/N, infinite when N = 0."""
        return unwrap_scalar(estimate(self.failures, self.total_time))

    def __getitem__(self, index: Any) -> "Outcome":
        """Some of the runs, picked as from an array."""
        return Outcome(*(None if part is None else part[index] for part in self._parts()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Outcome) and all(
            map(np.array_equal, self._parts(), other._parts())
        )

    def __hash__(self) -> int:
        return hash(self._parts())

    if not TYPE_CHECKING:  # or mypy would allow every attribute

        def __getattr__(self, name):
            message = f"{type(self).__name__!r} object has no attribute {name!r}"
            if name in ("times", "failed", "failure_times"):
                message += ": pass times=True to simulate, Check or calibrate"
            raise AttributeError(message, name=name, obj=self)

    def _parts(self) -> tuple[Values, Values, Values]:
        return self.failures, self.total_time, self.elapsed


def as_outcome(name: str, value: Any) -> Outcome:
    if not isinstance(value, Outcome):
        raise validate.invalid(name, value, "an Outcome(failures, total_time)")
    return value
