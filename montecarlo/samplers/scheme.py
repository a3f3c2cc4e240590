"""The sampler of a `Scheme` design."""

from analytic.designs.scheme import Scheme
from montecarlo.samplers.base import Sampler
from montecarlo.samplers.lives import Life


def scheme_sampler(design: Scheme, life: Life, literal: bool, times: bool) -> Sampler:
    raise NotImplementedError
