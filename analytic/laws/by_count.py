"""A law's tails for each count from its tails along a line, and the other way round."""

from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.arrays import Array
from analytic.laws.line import Line

if TYPE_CHECKING:
    from analytic.laws.base import Law

MOST_SUMMED = 100_000


def tail_from_line(law: "Law", n: Any, y: Any, theta: Any, short: bool) -> Array:
    """A nearly upright line takes whole counts on one side, which are then subtracted."""
    n, y, theta = np.broadcast_arrays(n, y, np.asarray(theta, dtype=float))
    low, high = law.time_range(np.clip(n, *law.counts).astype(np.int64))
    beyond_all = 2 * np.where(high < np.inf, high, low) + theta * (2 * n + 1000)
    line = Line(4 * beyond_all, n, np.clip(y, 0, beyond_all))
    first, last = (n + 1, np.inf) if short else (1, n - 1)
    whole = np.where(first <= last, law.count_between(first, last, theta), 0)
    tail = np.maximum(law.line_tail(line, theta, short) - whole, 0)
    none = (y >= high if short else y <= high) * law.count_between(0, 0, theta)
    return np.where(n == 0, none, tail)


def line_from_tails(law: "Law", line: Line, theta: Any, short: bool) -> Array:
    n = _summed(law, theta)
    n, theta = n[n > 0], np.asarray(theta)[..., None]
    times = Line(*(np.asarray(part)[..., None] for part in line)).at(n)
    n, times, theta = np.broadcast_arrays(n, times, theta)
    return np.sum(law.count_tail(n, times, theta, short), axis=-1)


def count_probabilities(law: "Law", theta: Any) -> tuple[Array, Array]:
    """Every count that matters, and its probability along a last axis."""
    n = _summed(law, theta)
    return n, _probability(law, n, theta)


def _probability(law: "Law", n: Array, theta: Any) -> Array:
    n, times, theta = np.broadcast_arrays(n, 0.0, np.asarray(theta)[..., None])
    return law.count_tail(n, times, theta, False)


def _summed(law: "Law", theta: Any) -> Array:
    least, most = law.counts
    size = 64
    while size <= 2 * MOST_SUMMED:
        n = np.arange(least, int(min(most, least + size)) + 1)
        if n[-1] == most:
            return n
        # The shortest mean life reaches the highest counts.
        found = _probability(law, n, np.min(theta))
        if found[-1] <= 1e-300 < found.max():
            return n
        size *= 2
    raise ValueError(f"a law given by count_tail must have at most {MOST_SUMMED:,} likely counts")
