"""What a design's exact law must answer. Tests, intervals and plans use nothing else."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Array, show
from analytic.naming import public
from analytic.outcome import Outcome, as_outcome

# A total time typed from a report is rounded. This much is forgiven, and pulled into range.
_ROUNDING = 1e-6


class Line(NamedTuple):
    """A total time for each count of failures: `slope` through the point (`failures`, `time`).

    Anchoring it at an observed point keeps ties exact, and loses no digits of a small time.
    """

    slope: Any
    failures: Any
    time: Any

    def at(self, failures: Any) -> Array:
        return self.time + self.slope * (failures - self.failures)


@public
class Law(ABC):
    """The joint law of the failures N and the total time on test Y, under exponential lives.

    Methods take arrays that broadcast. `short` picks the tail that speaks for a short life:
    small Y and large N. A law must be hashable; a frozen dataclass is.
    """

    @property
    @abstractmethod
    def counts(self) -> tuple[int, float]:
        """The least and the greatest N, which may be infinite."""

    @abstractmethod
    def time_range(self, failures: Any) -> tuple[Any, Any]:
        """The least and the greatest Y that can go with `failures`."""

    @abstractmethod
    def count_between(self, least: Any, most: Any, theta: Array) -> Array:
        """P(least <= N <= most)."""

    @abstractmethod
    def line_tail(self, line: Line, theta: Array, short: bool) -> Array:
        """P(N >= 1 and Y <= line.at(N)) if `short`, else the same with >=."""

    @abstractmethod
    def expected_failures(self, theta: Array) -> Array:
        """E N."""

    def expected_duration(self, theta: Array) -> Array:
        """The mean clock time."""
        raise ValueError("design has no formula for its expected duration; simulate it")

    @property
    def atoms(self) -> tuple[int, float] | None:
        """The range of N for which the least possible Y has a probability of its own."""
        return (0, 0) if self.counts[0] == 0 else None

    @property
    def spread(self) -> tuple[int, float] | None:
        """The range of N for which Y has a density."""
        return max(self.counts[0], 1), self.counts[1]

    @property
    def gamma_shape(self) -> int | None:
        """The fixed N, if Y / theta is gamma with that shape; the F law then holds too."""
        return None

    @property
    def chi_square_is_exact(self) -> bool:
        """Whether the chi-square limits are the ones that inverting this law would give."""
        return self.gamma_shape is not None

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        """The first four cumulants of (Y - slope * N) / theta, for the approximations."""
        raise ValueError("method must be 'exact' for this design, which has no approximations")

    def extremes(self, so_far: Outcome) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
        """The (N, Y) of the shortest-lived and the longest-lived ends still open to a test."""
        raise ValueError("design has no rule for stopping early")

    def observed(self, outcome: Any, name: str = "outcome") -> tuple[Array, Array]:
        """N and Y of an outcome, refusing one that cannot happen under this law."""
        outcome = as_outcome(name, outcome)
        n, y = np.asarray(outcome.failures), np.asarray(outcome.total_time)
        least, most = self.counts
        if (bad := (n < least) | (n > most)).any():
            raise ValueError(
                f"{name} is impossible under its design: failures must be "
                f"{_span(least, most)}, got {n[bad].flat[0]}"
            )
        low, high = self.time_range(n)
        if (bad := (y < low * (1 - _ROUNDING)) | (y > high * (1 + _ROUNDING))).any():
            n, y, low, high = (part[bad].flat[0] for part in np.broadcast_arrays(n, y, low, high))
            raise ValueError(
                f"{name} is impossible under its design: with failures = {n}, total_time must be "
                f"{_span(low, high)}, got {show(y, 9)}"
            )
        return n, np.minimum(np.maximum(y, low), high)


def _span(low: float, high: float) -> str:
    if low == high:
        return show(low, 9)
    return f"at least {show(low, 9)}" if high == np.inf else f"{show(low, 9)} to {show(high, 9)}"
