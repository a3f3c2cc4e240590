"""Simulating a life test: picking a design's sampler, and running it in blocks."""

from functools import partial, singledispatch
from typing import Any

import numpy as np

from analytic import validate
from analytic.designs import Design, Hybrid, Progressive, Sequential, TypeI, TypeII
from analytic.designs.scheme import Scheme
from analytic.designs.staggered import Staggered
from analytic.outcome import Outcome
from analytic.timed_outcome import TimedOutcome
from montecarlo.samplers import progressive, replaced, sequential, unreplaced
from montecarlo.samplers.base import Sampler
from montecarlo.samplers.lives import Exponential, Life, as_life
from montecarlo.samplers.rules import StoppingRule
from montecarlo.samplers.scheme import scheme_sampler
from montecarlo.samplers.staggered import staggered_sampler

MAX_REPS = 10**8
MAX_LIVES_PER_RUN = 2 * 10**7
MAX_LIVES = 10**12


def simulate(
    design: Design,
    life: Any,
    reps: int,
    *,
    rng: Any = None,
    literal: bool = False,
    times: bool = False,
) -> Outcome:
    """Run a life test `reps` times, and give an `Outcome` of arrays.

    `life` is a mean, for exponential lives, or any scipy distribution. `rng` is a seed or a
    `numpy.random.Generator`. By default only the lives that end during the test are drawn;
    `literal=True` draws every unit's. `times=True` also keeps them, and gives a `TimedOutcome`.

    >>> simulate(TypeII(10, 4), 2.0, reps=3, rng=1).failures
    array([4, 4, 4])
    """
    reps = validate.count("reps", reps, most=MAX_REPS)
    sampler = sampler_for(
        design, life, validate.flag("literal", literal), validate.flag("times", times)
    )
    require_within_reach(reps, sampler.lives)
    return sampler.run(reps, as_generator(rng))


def require_within_reach(reps: int, lives: float) -> None:
    if reps * lives > MAX_LIVES:
        most = int(MAX_LIVES / lives)
        raise validate.invalid("reps", reps, f"at most {most:,}, to draw at most 1e12 lives")


def as_generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise validate.invalid("rng", rng, "a seed of 0 or more, or a Generator") from None


def samples_of(design: Any, life: Any) -> tuple[tuple[Any, Any], ...]:
    """The design and the life of each sample, from one of each or a tuple of each."""
    designs, lives = parts_of(design), parts_of(life)
    if len(designs) != len(lives) or not designs:
        raise validate.invalid("life", life, f"one for each of {len(designs)} designs")
    return tuple(zip(designs, lives, strict=True))


def parts_of(value: Any) -> tuple[Any, ...]:
    return tuple(value) if type(value) in (tuple, list) else (value,)


def sampler_for(design: Any, life: Any, literal: bool = False, times: bool = False) -> Sampler:
    build = _own_sampler if hasattr(design, "sample") else _built_in
    sampler = build(design, as_life(life), literal, times)
    if sampler.lives > MAX_LIVES_PER_RUN:
        raise ValueError(
            f"one run of this design would draw about {sampler.lives:.3g} lives, and the limit "
            f"is {MAX_LIVES_PER_RUN:,}: use fewer units or a shorter test"
        )
    return sampler


def _own_sampler(design: Any, life: Life, literal: bool, times: bool) -> Sampler:
    def draw(reps: int, rng: np.random.Generator) -> Any:
        runs = design.sample(partial(life.draw, rng=rng), reps, rng)
        if not isinstance(runs, Outcome) or np.shape(runs.failures) != (reps,):
            raise validate.invalid("design.sample()", runs, f"an Outcome of {reps} runs")
        if times and not isinstance(runs, TimedOutcome):
            raise ValueError(
                f"times=True needs {type(design).__name__}.sample() to return "
                "TimedOutcome(times, failed), and it returned only totals"
            )
        return runs if times else (runs.failures, runs.total_time, runs.elapsed)

    return Sampler(draw, getattr(design, "units", 100), times)


@singledispatch
def _built_in(design: Any, life: Life, literal: bool, times: bool) -> Sampler:
    allowed = "a TypeI, TypeII, Hybrid, Progressive or sequential test, or have a sample() method"
    raise validate.invalid("design", design, allowed)


@_built_in.register
def _type_i(design: TypeI, life: Life, literal: bool, times: bool) -> Sampler:
    rule = StoppingRule(design.units, 0, design.duration, True, design.replace)
    return _follow(rule, life, literal, times)


@_built_in.register
def _type_ii(design: TypeII, life: Life, literal: bool, times: bool) -> Sampler:
    rule = StoppingRule(design.units, design.failures, 0.0, True, design.replace)
    return _follow(rule, life, literal, times)


@_built_in.register
def _hybrid(design: Hybrid, life: Life, literal: bool, times: bool) -> Sampler:
    last = design.stop == "last"
    rule = StoppingRule(design.units, design.failures, design.duration, last, design.replace)
    return _follow(rule, life, literal, times)


@_built_in.register
def _progressive(design: Progressive, life: Life, literal: bool, times: bool) -> Sampler:
    if design.failures * design.units > progressive.MAX_SEARCHED:
        allowed = f"at most {progressive.MAX_SEARCHED:,} to simulate a progressive test"
        raise validate.invalid("failures times units", design.failures * design.units, allowed)
    draw = progressive.timed if times else progressive.literal
    return Sampler(partial(draw, design, life), design.units, times)


@_built_in.register
def _sequential(design: Sequential, life: Life, literal: bool, times: bool) -> Sampler:
    if times:
        return Sampler(partial(sequential.timed, design, life), len(design.accept), times)
    # It holds one life for each run at a time, so long tables cost time and no memory.
    return Sampler(partial(sequential.literal, design, life), min(len(design.accept), 4))


_built_in.register(Scheme, scheme_sampler)
_built_in.register(Staggered, staggered_sampler)


def _follow(rule: StoppingRule, life: Life, literal: bool, times: bool) -> Sampler:
    samplers = replaced if rule.replace else unreplaced
    failures = max(rule.rough_failures(life), rule.failures if rule.replace else 0)
    if times:
        return Sampler(partial(samplers.timed, rule, life), max(rule.units, failures), times)
    # Most of scipy's quantile functions cost far more than a draw.
    quick = isinstance(life, Exponential) or (life.continuous and 20 * failures < rule.units)
    if quick and not literal:
        return Sampler(partial(samplers.failures_only, rule, life), failures)
    return Sampler(partial(samplers.literal, rule, life), max(rule.units, failures))
