"""What a way of setting confidence limits must answer, for one side at a time."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from analytic.arrays import Array
from analytic.laws.base import Law
from analytic.outcome import Outcome, estimate


class Side(NamedTuple):
    """A lower or an upper limit, and its nominal chance of falling on the wrong side."""

    lower: bool
    miss: float

    @property
    def vacuous(self) -> float:
        """The limit that says nothing."""
        return 0.0 if self.lower else np.inf


class Method(ABC):
    law: Law | None
    conditional: bool

    @property
    def exact(self) -> bool:
        return False

    @abstractmethod
    def limit(self, n: Array, y: Array, side: Side) -> Array: ...

    @abstractmethod
    def miss_chance(self, theta: float, side: Side) -> float:
        """The true chance that the limit is on the wrong side; given N >= 1 if `conditional`."""

    def misses(self, n: Array, y: Array, theta: float, side: Side) -> Array:
        limit = self.limit(n, y, side)
        return limit > theta if side.lower else limit < theta

    def estimate(self, n: Array, y: Array) -> Array:
        return estimate(n, y)

    def observed(self, outcome: Outcome) -> tuple[Array, Array]:
        if self.law is not None:
            return self.law.observed(outcome)
        return np.asarray(outcome.failures), np.asarray(outcome.total_time)
