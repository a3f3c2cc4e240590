"""Critical values by simulation, for a statistic with no known law."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array, Values, unwrap_scalar
from analytic.designs import Design
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome, as_row
from montecarlo.samplers.base import Sampler
from montecarlo.samplers.simulation import (
    MAX_REPS,
    as_generator,
    parts_of,
    require_within_reach,
    sampler_for,
    samples_of,
)

_LEAST_IN_TAIL = 20
_TIMES_PER_BLOCK = 10**6


@dataclass(frozen=True)
class Calibration:
    """A simulated critical value: an estimate, with the Monte Carlo standard error `mcse`.

    Both are pairs (low, high) if two-sided. `simulated_size` is the share of the runs rejected.
    """

    design: Design | Sequence[Design]
    alpha: float
    alternative: str
    reps: int
    critical_value: Values
    mcse: Values
    simulated_size: float
    statistic: Callable[..., Any] = field(repr=False)

    def rejects(self, outcome: Outcome, *others: Outcome) -> Values:
        """Takes one outcome for each sample."""
        outcomes = outcome, *others
        samples = len(parts_of(self.design))
        if len(outcomes) != samples:
            raise validate.invalid("the number of outcomes", len(outcomes), str(samples))
        # A statistic of times was written for a row for each run.
        rows = [as_row(o) for o in outcomes if isinstance(o, TimedOutcome) and o.times.ndim == 1]
        if len(rows) == samples:
            return bool(self.rejects(*rows)[0])
        values, edge = _evaluate(self.statistic, outcomes), self.critical_value
        if self.alternative == "two-sided":
            return unwrap_scalar((values <= edge[0]) | (values >= edge[1]))
        return unwrap_scalar(values <= edge if self.alternative == "less" else values >= edge)


def calibrate(
    design: Design | Sequence[Design],
    life: Any,
    statistic: Callable[..., Any],
    *,
    alpha: float = 0.05,
    alternative: str = "less",
    reps: int = 1_000_000,
    rng: Any = None,
    times: bool = False,
) -> Calibration:
    """Find the critical value of `statistic` by simulating `design` under the null `life`.

    "less" rejects small values of the statistic, and "greater" large ones. Tied values are never
    split, so the simulated size is at most `alpha`. For several samples, `design` and `life` are
    tuples and `statistic` takes an outcome of each. `times=True` gives it every unit's time.
    """
    alpha = validate.fraction("alpha", alpha)
    alternative = validate.choice("alternative", alternative, validate.ALTERNATIVES)
    signs = {"less": (1,), "greater": (-1,), "two-sided": (1, -1)}[alternative]
    level = alpha / len(signs)
    least = math.ceil(_LEAST_IN_TAIL / min(level, 1 - level))
    if least > MAX_REPS:
        raise validate.invalid("alpha", alpha, f"within reach of {MAX_REPS:,} runs")
    reps = validate.count("reps", reps, least, MAX_REPS)
    if not callable(statistic):
        raise validate.invalid("statistic", statistic, "a function of an Outcome")
    times = validate.flag("times", times)
    samplers = [sampler_for(*sample, times=times) for sample in samples_of(design, life)]
    values = np.sort(_simulated(statistic, samplers, reps, as_generator(rng)))

    edges, errors, rejected = [], [], 0
    for sign in signs:
        ordered, rank = sign * values[::sign], int(level * reps)
        inside = int(np.searchsorted(ordered, ordered[rank]))
        # The rank of a quantile is binomial; half the span of its +-2 deviations is 2 errors.
        reach = math.ceil(2 * math.sqrt(reps * level * (1 - level)))
        near = ordered[[rank - reach, rank + reach]]
        if inside == 0:
            raise ValueError(
                f"statistic has no critical value: its extreme is tied beyond {level:g}"
            )
        if not np.isfinite(near).all():
            raise ValueError(
                "the critical value is too near an infinite value: raise reps or alpha"
            )
        edges.append(float(sign * ordered[inside - 1]))
        errors.append(float(near[1] - near[0]) / 4)
        rejected += inside
    edge, error = (parts[0] if len(parts) == 1 else tuple(parts) for parts in (edges, errors))
    return Calibration(design, alpha, alternative, reps, edge, error, rejected / reps, statistic)


def _simulated(
    statistic: Callable[..., Any], samplers: list[Sampler], reps: int, rng: np.random.Generator
) -> Array:
    lives = sum(sampler.lives for sampler in samplers)
    require_within_reach(reps, lives)
    block = max(1, int(_TIMES_PER_BLOCK / lives)) if samplers[0].times else reps
    sizes = (min(block, reps - start) for start in range(0, reps, block))
    return np.concatenate(
        [_evaluate(statistic, [sampler.run(size, rng) for sampler in samplers]) for size in sizes]
    )


def _evaluate(statistic: Callable[..., Any], outcomes: Sequence[Outcome]) -> Array:
    values = validate.numbers("the statistic", statistic(*outcomes))
    shape = np.broadcast_shapes(*(np.shape(outcome.failures) for outcome in outcomes))
    if values.shape != shape:
        raise validate.invalid("the statistic's shape", values.shape, str(shape))
    return validate.require("the statistic", values, ~np.isnan(values), "a number in every run")
