"""A life distribution, in the one form that samplers use."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from analytic import validate
from analytic.arrays import Array

_BELOW_ONE = 1 - 2.0**-53


@dataclass(frozen=True)
class Exponential:
    mean: float
    continuous = True

    @property
    def median(self) -> float:
        return self.mean * np.log(2)

    def draw(self, shape: Any, rng: np.random.Generator) -> Array:
        lives = rng.standard_exponential(shape)
        lives *= self.mean
        return lives

    def cdf(self, time: float) -> float:
        return float(-np.expm1(-time / self.mean))

    def survival(self, times: Array) -> Array:
        return np.exp(-times / self.mean)

    def quantile(self, fraction: Array) -> Array:
        lives = np.log1p(-np.minimum(fraction, _BELOW_ONE))
        lives *= -self.mean
        return lives


@dataclass(frozen=True)
class ScipyLife:
    """A frozen distribution, or one of scipy's newer random variables."""

    distribution: Any

    @property
    def continuous(self) -> bool:
        if hasattr(self.distribution, "rvs"):
            return not hasattr(self.distribution, "pmf")
        return "Discrete" not in str(type(self.distribution).__mro__)

    @property
    def median(self) -> float:
        return float(self.distribution.median())

    def draw(self, shape: Any, rng: np.random.Generator) -> Array:
        if hasattr(self.distribution, "rvs"):
            return np.asarray(self.distribution.rvs(size=shape, random_state=rng), dtype=float)
        return np.asarray(self.distribution.sample(shape, rng=rng), dtype=float)

    def cdf(self, time: float) -> float:
        return float(self.distribution.cdf(time))

    def survival(self, times: Array) -> Array:
        return 1 - self.distribution.cdf(times)

    def quantile(self, fraction: Array) -> Array:
        inverse = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        return inverse(np.minimum(fraction, _BELOW_ONE))


Life: TypeAlias = Exponential | ScipyLife


def as_life(life: Any) -> Life:
    if not hasattr(life, "cdf"):
        return Exponential(validate.positive("life", life))
    try:
        least, median = life.support()[0], life.median()
    except AttributeError:
        raise validate.invalid("life", life, "a mean life or a scipy distribution") from None
    except TypeError:
        raise ValueError("life must have its parameters, as in stats.gamma(2, scale=5)") from None
    if np.ndim(median) or not 0 < median < np.inf:
        raise validate.invalid("the median of life", median, "one positive number")
    # A normal life far from zero is common, and will never give a negative draw.
    if least < 0 and life.cdf(-1e-300) > 1e-15:
        raise ValueError("life must not be negative: truncate the distribution at 0")
    return ScipyLife(life)
