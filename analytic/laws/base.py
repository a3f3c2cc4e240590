"""What a design's exact law must answer. Tests, intervals and plans use nothing else."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from analytic.arrays import Array
from analytic.formatting import format_number
from analytic.laws import by_count
from analytic.laws.line import Line as Line
from analytic.numerics.roots import first_true
from analytic.outcome import Outcome, as_outcome

# A total time typed from a report is rounded. This much is forgiven, and pulled into range.
_ROUNDING = 1e-6


class Law(ABC):
    """The joint law of the failures N and the total time on test Y, under exponential lives.

    Methods take arrays that broadcast. `short` picks the tail that speaks for a short life:
    small Y and large N. A law must be hashable; a frozen dataclass is.

    A law of your own gives `counts`, `time_range` and `count_tail`; `count_between` and
    `line_tail` together can stand in for the last. Means of real numbers need `log_density` too.
    """

    @property
    @abstractmethod
    def counts(self) -> tuple[int, float]:
        """The least and the greatest N, which may be infinite."""

    @abstractmethod
    def time_range(self, failures: Any) -> tuple[Any, Any]:
        """The least and the greatest Y that can go with `failures`."""

    def count_tail(self, failures: Any, total_time: Any, theta: Any, short: bool) -> Array:
        """P(N = failures and Y <= total_time) if `short`, else the same with >=."""
        if Law.line_tail is type(self).line_tail or Law.count_between is type(self).count_between:
            raise ValueError(
                f"{type(self).__name__} must define count_tail, or count_between and line_tail"
            )
        return by_count.tail_from_line(self, failures, total_time, theta, short)

    def log_density(self, failures: Any, total_time: Any, theta: Any) -> Array:
        """The logarithm of the density of Y jointly with N = failures, atoms left out."""
        raise ValueError(f"this needs a density, and {type(self).__name__} has no log_density")

    def knots(self, failures: int) -> Array:
        """The total times at which that count's density is not smooth."""
        return np.array([time for time in self.time_range(failures) if time < np.inf], dtype=float)

    def atom(self, failures: Any, theta: Any) -> Array:
        """P(N = failures and Y is the least that can go with it)."""
        least, most = self.atoms or (0, -1)
        n, theta = np.broadcast_arrays(failures, theta)
        found, some = np.zeros(n.shape), (n >= least) & (n <= most)
        if some.any():
            found[some] = self.count_tail(n[some], self.time_range(n[some])[0], theta[some], True)
        return found

    def count_between(self, least: Any, most: Any, theta: Array) -> Array:
        """P(least <= N <= most)."""
        n, probability = by_count.count_probabilities(self, theta)
        inside = (np.asarray(least)[..., None] <= n) & (n <= np.asarray(most)[..., None])
        return np.sum(probability * inside, axis=-1)

    def line_tail(self, line: Line, theta: Array, short: bool) -> Array:
        """P(N >= 1 and Y <= line.at(N)) if `short`, else the same with >=."""
        return by_count.line_from_tails(self, line, theta, short)

    def expected_failures(self, theta: Array) -> Array:
        """E N."""
        n, probability = by_count.count_probabilities(self, theta)
        return probability @ n

    def likely_counts(self, theta: float, depth: float) -> tuple[int, int]:
        """The least and the greatest N, but for a probability of exp(-depth) on each side."""
        (least, most), at, rare = self.counts, np.asarray(theta, dtype=float), np.exp(-depth)
        if most - least <= 1000:
            n = np.arange(least, int(most) + 1)
            some = self.count_between(np.minimum(n, least), n, at) > rare
            some &= self.count_between(n, np.maximum(n, most), at) > rare
            return int(n[some][0]), int(n[some][-1])
        mean = float(self.expected_failures(at))
        first = first_true(lambda n: bool(self.count_between(0, n, at) > rare), least, most, mean)
        past = first_true(
            lambda n: bool(self.count_between(n, most, at) <= rare), least, most, mean
        )
        return first or 0, int(most) if past is None else past - 1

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
                f"{_span(low, high)}, got {format_number(y, 9)}"
            )
        return n, np.minimum(np.maximum(y, low), high)


def _span(low: float, high: float) -> str:
    if low == high:
        return format_number(low, 9)
    return (
        f"at least {format_number(low, 9)}"
        if high == np.inf
        else f"{format_number(low, 9)} to {format_number(high, 9)}"
    )
