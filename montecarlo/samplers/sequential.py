"""Simulating a sequential test. One unit runs at a time, so clock time is total time on test."""

from functools import partial

import numpy as np

from analytic.designs import Sequential
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome
from montecarlo.samplers.base import Runs, Sampler
from montecarlo.samplers.life_log import LifeLog
from montecarlo.samplers.lives import Life


def sequential_sampler(design: Sequential, life: Life, literal: bool, times: bool) -> Sampler:
    if times:
        return Sampler(partial(_timed, design, life), len(design.accept), times)
    # Without times, only one life of each run is held at once, however long the table is.
    return Sampler(partial(_literal, design, life), min(len(design.accept), 4))


def _timed(design: Sequential, life: Life, reps: int, rng: np.random.Generator) -> TimedOutcome:
    log = LifeLog(np.empty((reps, 0)))
    return log.censored(Outcome(*_literal(design, life, reps, rng, log)))


def _literal(
    design: Sequential, life: Life, reps: int, rng: np.random.Generator, log: LifeLog | None = None
) -> Runs:
    """Draw one more life for each run that goes on, until every run has met a boundary."""
    failures, total = np.zeros(reps, int), np.zeros(reps)
    running = np.arange(reps)
    for accept, reject in zip(design.accept, [*design.reject[1:], np.inf], strict=True):
        if not running.size:
            break
        lives = life.draw(len(running), rng)
        failure_time = total[running] + lives
        if log is not None:
            log.record(running, total[running], lives, failure_time)
        failed = failure_time < accept
        total[running] = np.minimum(failure_time, accept)
        failures[running] += failed
        running = running[failed & ~((failure_time <= reject) & (reject > 0))]
    return failures, total, total
