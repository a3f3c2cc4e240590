"""Life tests with replacement: each position on the rig is renewed whenever its unit fails."""

import math

import numpy as np

from analytic.arrays import Array
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome
from montecarlo.samplers.lives import Life
from montecarlo.samplers.logbook import Logbook
from montecarlo.samplers.rules import StoppingRule
from montecarlo.samplers.unreplaced import Runs, count_below


def literal(rule: StoppingRule, life: Life, reps: int, rng: np.random.Generator) -> Runs:
    """The reference: draw a life for every position, and replace until the test is over."""
    return _renew(rule, life, life.draw((reps, rule.units), rng), rng)


def timed(rule: StoppingRule, life: Life, reps: int, rng: np.random.Generator) -> TimedOutcome:
    """The literal runs, with the time of every life."""
    first, book = life.draw((reps, rule.units), rng), Logbook()
    book.enter(np.arange(reps)[:, None], 0.0, first, first)
    return book.close(Outcome(*_renew(rule, life, first, rng, book)))


def failures_only(rule: StoppingRule, life: Life, reps: int, rng: np.random.Generator) -> Runs:
    """Follow only the positions whose first unit can fail during the test."""
    m, r, p = rule.units, rule.failures, life.cdf(rule.deadline)
    if r == 0:
        return _until_deadline(rule, life, reps, rng)
    # Failure r comes no later than the r-th first failure, so later positions never matter to it.
    early = count_below(m, p, reps, rng) if rule.last else np.zeros(reps, int)
    width = min(m, max(r, early.max()))
    p = p if rule.last else 0
    late = np.maximum(width - early, 1)
    stop = p + (1 - p) * rng.beta(late, m - width + 1)
    u = rng.random((reps, width))
    u[:, -1] = np.where(early < width, 1, u[:, -1])
    fractions = np.where(np.arange(width) < early[:, None], p * u, p + (stop[:, None] - p) * u)
    return _renew(rule, life, life.quantile(fractions), rng)


def _renew(
    rule: StoppingRule,
    life: Life,
    clocks: Array,
    rng: np.random.Generator,
    book: Logbook | None = None,
) -> Runs:
    """Renew positions until none can fail before the end. `clocks` holds their first failures."""
    (reps, width), r = clocks.shape, rule.failures
    by_deadline = np.count_nonzero(clocks <= rule.deadline, axis=1)
    earliest = _smallest(np.hstack([clocks, np.full((reps, max(r - width, 0)), np.inf)]), r)
    end = np.zeros(reps)
    running = np.arange(reps)
    depth = _depth(rule, life)
    while running.size:
        end[running] = rule.end(earliest[:, -1] if r else 0)
        # A life that overflows to infinity must not be renewed for ever.
        due = (clocks <= end[running, None]) & (clocks < np.inf)
        keep = due.any(axis=1)
        running, clocks, due, earliest = running[keep], clocks[keep], due[keep], earliest[keep]
        times = np.full((*clocks.shape, depth), np.inf)
        lives = life.draw((np.count_nonzero(due), depth), rng)
        times[due] = clocks[due][:, None] + np.cumsum(lives, axis=1)
        if book is not None:
            clock = np.column_stack([clocks[due], times[due]])
            book.enter(running[due.nonzero()[0], None], clock[:, :-1], lives, clock[:, 1:])
        clocks, times = times[..., -1], times.reshape(len(running), width * depth)
        by_deadline[running] += np.count_nonzero(times <= rule.deadline, axis=1)
        earliest = _smallest(np.hstack([earliest, times]), r)
    return rule.count(by_deadline), rule.units * end, end


def _until_deadline(rule: StoppingRule, life: Life, reps: int, rng: np.random.Generator) -> Runs:
    p = life.cdf(rule.deadline)
    failures = count_below(rule.units, p, reps, rng)
    run = np.repeat(np.arange(reps), failures)
    clocks = life.quantile(p * rng.random(len(run)))
    depth = _depth(rule, life)
    while run.size:
        times = life.draw((depth, len(run)), rng)
        times[0] += clocks
        inside = (np.cumsum(times, axis=0, out=times) if depth > 1 else times) <= rule.deadline
        failures += np.bincount(run, inside.sum(axis=0), reps).astype(int)
        run, clocks = run[inside[-1]], times[-1][inside[-1]]
    end = np.full(reps, rule.deadline)
    return failures, rule.units * end, end


def _depth(rule: StoppingRule, life: Life) -> int:
    """How many replacements to draw for a position at a time."""
    return max(1, math.ceil(rule.rough_failures(life) / rule.units / 2))


def _smallest(times: Array, count: int) -> Array:
    """The `count` smallest in each row, with the largest of them last."""
    return np.partition(times, count - 1, axis=1)[:, :count] if count else times[:, :0]
