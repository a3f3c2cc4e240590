"""The sampler of a `Staggered` design: draw every unit's life, and censor it at its duration."""

from functools import partial

import numpy as np

from analytic.arrays import Array
from analytic.designs.staggered import Staggered
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome, with_times
from montecarlo.samplers.base import Sampler
from montecarlo.samplers.life_log import sort_with_flags
from montecarlo.samplers.lives import Life


def staggered_sampler(design: Staggered, life: Life, literal: bool, times: bool) -> Sampler:
    """The sampler for any life distribution. It is always literal."""
    draw = draw_with_times if times else draw_totals
    return Sampler(partial(draw, design._array, life), design.units, times)


def draw_totals(
    durations: Array, life: Life, reps: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The failures, the total time on test and the elapsed time of each run."""
    times, failed = censored_lives(durations, life, reps, rng)
    return np.count_nonzero(failed, axis=1), times.sum(axis=1), np.full(reps, durations.max())


def draw_with_times(
    durations: Array, life: Life, reps: int, rng: np.random.Generator
) -> TimedOutcome:
    """The same runs as `draw_totals`, with each unit's time and the clock time of each failure."""
    times, failed = censored_lives(durations, life, reps, rng)
    end = durations.max()
    # A unit enters at `end` less its duration. Rounding must not put its failure after the end.
    clock = np.where(failed, np.minimum((end - durations) + times, end), np.nan)
    clock.sort(axis=1)
    times, failed = sort_with_flags(times, failed)
    totals = Outcome(np.count_nonzero(failed, axis=1), times.sum(axis=1), np.full(reps, end))
    return with_times(totals, times, failed, clock)


def censored_lives(
    durations: Array, life: Life, reps: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each unit's time on test, and whether it failed, with a row for each run."""
    lives = life.draw((reps, len(durations)), rng)
    return np.minimum(lives, durations), lives <= durations
