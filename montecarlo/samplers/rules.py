"""The stopping rule that type-I, type-II and hybrid tests share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Array
from montecarlo.samplers.lives import Life

# The median's guess at a run's failures gives way when it is both this many and this far out.
# Block sizes shape the random stream, so a guess that is merely wasteful must stay.
_COSTLY, _FAR_OUT = 10**5, 100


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
        if not self.deadline:  # type II, in which lives of 0 cannot add to the count
            return np.full_like(by_deadline, self.failures)
        return (np.maximum if self.last else np.minimum)(by_deadline, self.failures)

    def rough_failures(self, life: Life) -> float:
        """Enough to size a block or refuse a hopeless job. Never enters a result."""
        by_deadline = self.units * life.cdf(self.deadline)
        if self.replace:
            by_deadline = max(by_deadline, self._renewals(life))
        return float(self.count(np.asarray(by_deadline)))

    def _renewals(self, life: Life) -> float:
        time = self.units * self.deadline
        guess = float(time / life.median * np.log(2))
        # A life with a tiny median may still last: a few long lives use up the time.
        if guess > _COSTLY and (mean := _mean_up_to(self.deadline, life)) > 0:
            return time / mean if guess > _FAR_OUT * time / mean else guess
        return guess


def _mean_up_to(time: float, life: Life) -> float:
    """The mean of a life cut off at `time`, as a lower sum that is at least half of it.

    By Wald's identity, a position uses between one and two times `time` over this mean in lives.
    """
    ends = time * 0.5 ** np.arange(40)
    return float(np.sum(ends / 2 * life.survival(ends)))
