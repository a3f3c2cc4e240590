"""Random streams, keyed on the seed, the cell, the design and life, and the block number.

Nothing here depends on the workers, the order of the grid or the number of runs.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import validate
from analytic.outcome import Outcome
from montecarlo.checks.check import Check
from montecarlo.checks.grid import Key
from montecarlo.checks.identity import describe_setup
from montecarlo.samplers.base import Sampler
from montecarlo.samplers.simulation import sampler_for

_LARGEST_BLOCK = 10_000
# Costly designs get smaller blocks, so that one block takes a fraction of a second.
_LIVES_PER_BLOCK = 10**7
# Times are kept, and a measure may copy them many times over.
_TIMES_PER_BLOCK = 10**6


@dataclass(frozen=True)
class Stream:
    """The runs behind every check of a cell that has this setup."""

    setup: str
    entropy: int
    block_size: int
    samplers: tuple[Sampler, ...]

    def block(self, number: int) -> list[Outcome]:
        """One outcome of `block_size` runs for each sample."""
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(number,)))
        return [sampler.run(self.block_size, rng) for sampler in self.samplers]

    def generator(self, number: int) -> np.random.Generator:
        """For a measure's own draws on that block, independent of its runs."""
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(number, 1)))


def open_stream(seed: int, cell: Key, check: Check) -> Stream:
    samplers = tuple(sampler_for(design, life, times=check.times) for design, life in check.samples)
    setup = describe_setup(check.samples) + ", with times" * check.times
    digest = hashlib.sha256(json.dumps([str(seed), cell, setup]).encode()).digest()
    size, most = _LARGEST_BLOCK, _TIMES_PER_BLOCK if check.times else _LIVES_PER_BLOCK
    while size > 1 and size * sum(sampler.lives for sampler in samplers) > most:
        size //= 10
    return Stream(setup, int.from_bytes(digest), check.block or size, samplers)


def as_seed(rng: Any) -> int:
    """A whole number as it stands; otherwise 128 bits drawn from whatever SPEC 7 allows."""
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16))
    except (TypeError, ValueError):
        raise validate.invalid("rng", rng, "a seed of 0 or more, or a Generator") from None


def fingerprint(values: Any) -> float:
    """A mean with uneven weights, so that a change in any run, or in their order, shows."""
    weights = 1 + np.arange(np.size(values)) * 0.6180339887498949 % 1
    return float(np.mean(weights * np.arcsinh(np.ravel(values).astype(float))))


def runs_fingerprint(runs: list[Outcome]) -> float:
    return fingerprint([[one.failures, one.total_time] for one in runs])
