"""Sequential tests, run on one unit at a time so that clock time is total time."""

import numpy as np

from analytic.designs import Sequential
from montecarlo.samplers.lives import Life
from montecarlo.samplers.unreplaced import Runs


def literal(design: Sequential, life: Life, reps: int, rng: np.random.Generator) -> Runs:
    failures, total = np.zeros(reps, int), np.zeros(reps)
    running = np.arange(reps)
    for accept, reject in zip(design.accept, [*design.reject[1:], np.inf], strict=True):
        failure_time = total[running] + life.draw(len(running), rng)
        failed = failure_time < accept
        total[running] = np.minimum(failure_time, accept)
        failures[running] += failed
        running = running[failed & ~((failure_time <= reject) & (reject > 0))]
    return failures, total, total
