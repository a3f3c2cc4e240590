"""The stopping rule that type-I, type-II and hybrid tests share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Array
from montecarlo.samplers.lives import Life


@dataclass(frozen=True)
class StoppingRule:
    """Stop at the later of failure `failures` and `deadline` if `last`, else at the earlier.

    Type I is the later of failure 0 and its duration; type II, of its failure and time 0.
    """

    units: int
    failures: int
    deadline: float
    last: bool
    replace: bool

    def end(self, failure_time: Any) -> Array:
        return (np.maximum if self.last else np.minimum)(failure_time, self.deadline)

    def count(self, by_deadline: Array) -> Array:
        return (np.maximum if self.last else np.minimum)(by_deadline, self.failures)

    def rough_failures(self, life: Life) -> float:
        """Enough to size a block or refuse a hopeless job. Never enters a result."""
        by_deadline = self.units * life.cdf(self.deadline)
        if self.replace:
            by_deadline = max(by_deadline, self.units * self.deadline / life.median * np.log(2))
        return float(self.count(np.asarray(by_deadline)))
