"""What a sampler is, and running one in blocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from analytic.outcome import Outcome
from analytic.timed_outcome import join, require_room

# A block of this many lives stays in the processor's cache.
_BLOCK_LIVES = 1 << 17
# glibc hands freed memory back to the system until it has seen one large array freed, and a fresh
# worker then spends a third of its time faulting the same pages in again. This array is that one.
np.empty(1 << 24, np.uint8)


class Sampler(NamedTuple):
    """`draw(reps, rng)` gives failures, total times and clock times, for about `lives` each.

    With `times`, it gives a `TimedOutcome`.
    """

    draw: Callable[[int, np.random.Generator], Any]
    lives: float
    times: bool = False

    def run(self, reps: int, rng: np.random.Generator) -> Outcome:
        block = max(1, int(_BLOCK_LIVES / (self.lives + 4)))
        if self.times:
            require_room(reps, self.lives)
            sizes = (min(block, reps - start) for start in range(0, reps, block))
            return join((self.draw(size, rng) for size in sizes), reps)
        failures, total_time, elapsed = np.empty(reps, np.int64), np.empty(reps), np.empty(reps)
        for start in range(0, reps, block):
            at = slice(start, min(start + block, reps))
            failures[at], total_time[at], clock = self.draw(at.stop - start, rng)
            elapsed[at] = 0 if clock is None else clock
        return Outcome(failures, total_time, None if clock is None else elapsed)
