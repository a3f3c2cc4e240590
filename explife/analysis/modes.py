"""Failure modes as competing risks: each has its own failures, and the time of all the units.

The failures of one mode are Poisson only if the design fixes the total time on test. Under any
other design their distribution depends on the other modes too, so they get the approximate
chi-square limits.
"""

from dataclasses import replace

import numpy as np

from analytic.arrays import Array
from analytic.lifetimes import Lifetimes, Lives, stack_lives
from analytic.outcome import Outcome
from explife.analysis.samples import Sample, has_poisson_count
from explife.analysis.use_conditions import Acceleration
from explife.reading.life_data import LifeData


def mode_sample(all_modes: Sample, mode: LifeData, stress: Acceleration) -> Sample:
    """One mode's part of the sample `all_modes`, which is already censored and accelerated."""
    counted = mode.failed & (mode.times <= all_modes.end)
    counts, lives = mode.counts[counted], None
    if all_modes.lives is not None:
        factors = stress.factors(mode)
        scaled = factors is not None and np.ptp(factors) > 0
        times = mode.times * factors if scaled else mode.times
        lives = _censor_other_modes(all_modes.lives, times[counted], counts)
    return replace(
        all_modes,
        outcome=Outcome(counts.sum(), all_modes.outcome.total_time),
        design=all_modes.design if has_poisson_count(all_modes.design) else None,
        lives=lives,
        warnings=(),
    )


def _censor_other_modes(lives: Lifetimes, failure_times: Array, failures: Array) -> Lives:
    """`lives` with only the given failures as failures. Every other unit survives to its time."""
    times, position = np.unique(np.append(lives.times, failure_times), return_inverse=True)
    survivors = np.bincount(position, np.append(lives.counts, -failures)).astype(np.int64)
    return stack_lives(
        (failure_times, np.ones(len(failures), bool), failures),
        (times, np.zeros(len(times), bool), survivors),
    )
