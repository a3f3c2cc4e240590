"""Individual lives, as the statistics see them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome


class Lifetimes(Protocol):
    """For each row: its time, whether it is a failure, and how many units it stands for."""

    @property
    def times(self) -> Array: ...
    @property
    def failed(self) -> Array: ...
    @property
    def counts(self) -> Array: ...
    @property
    def outcome(self) -> Outcome: ...


@dataclass(frozen=True, eq=False)
class Lives:
    """The plainest `Lifetimes`."""

    times: Array
    failed: Array
    counts: Array

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.counts[self.failed].sum(), np.sum(self.times * self.counts))


def total_times_at_failures(data: Lifetimes) -> tuple[Array, Array]:
    """The total time on test at each distinct failure time, and the failures there.

    This takes every unit's clock to start together.
    """
    times, which = np.unique(data.times, return_inverse=True)
    leaving, failing = (
        np.bincount(which, data.counts),
        np.bincount(which, data.counts * data.failed),
    )
    at_risk = np.cumsum(leaving[::-1])[::-1]
    totals = np.cumsum(at_risk * np.diff(times, prepend=0))
    return totals[failing > 0], failing[failing > 0].astype(np.int64)
