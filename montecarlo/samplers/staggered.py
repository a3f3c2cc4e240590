"""The sampler of a `Staggered` design."""

from analytic.designs.staggered import Staggered
from montecarlo.samplers.base import Sampler
from montecarlo.samplers.lives import Life


def staggered_sampler(design: Staggered, life: Life, literal: bool, times: bool) -> Sampler:
    raise NotImplementedError
