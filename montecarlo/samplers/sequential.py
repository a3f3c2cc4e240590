"""Sequential tests, run on one unit at a time so that clock time is total time."""

import numpy as np

from analytic.designs import Sequential
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome
from montecarlo.samplers.lives import Life
from montecarlo.samplers.logbook import Logbook
from montecarlo.samplers.unreplaced import Runs


def timed(design: Sequential, life: Life, reps: int, rng: np.random.Generator) -> TimedOutcome:
    book = Logbook()
    return book.close(Outcome(*literal(design, life, reps, rng, book)))


def literal(
    design: Sequential, life: Life, reps: int, rng: np.random.Generator, book: Logbook | None = None
) -> Runs:
    failures, total = np.zeros(reps, int), np.zeros(reps)
    running = np.arange(reps)
    for accept, reject in zip(design.accept, [*design.reject[1:], np.inf], strict=True):
        if not running.size:
            break
        lives = life.draw(len(running), rng)
        failure_time = total[running] + lives
        if book is not None:
            book.enter(running, total[running], lives, failure_time)
        failed = failure_time < accept
        total[running] = np.minimum(failure_time, accept)
        failures[running] += failed
        running = running[failed & ~((failure_time <= reject) & (reject > 0))]
    return failures, total, total
