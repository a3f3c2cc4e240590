"""The true coverage of any interval method under any design."""

import numpy as np

from analytic import validate
from analytic.arrays import Values, unwrap_scalar
from analytic.designs import Design, Sequential
from analytic.inference.confidence.choice import chosen_method, sides


def coverage(
    design: Design,
    theta: Values,
    *,
    confidence: float = 0.95,
    side: str = "two-sided",
    method: str = "exact",
    conditional: bool = False,
    prior: tuple[float, float] | None = None,
) -> Values:
    """The exact probability that `interval`, with these options, holds the true mean `theta`.

    With `conditional`, it is the probability given at least one failure, for every method.
    """
    limits, thetas = sides(confidence, side), validate.positives("theta", theta)
    if design is None:
        raise validate.invalid("design", design, "given, since coverage depends on it")
    chosen = chosen_method(design, method, conditional, prior, thetas)
    if isinstance(design, Sequential) and not chosen.exact:
        raise validate.invalid("method", method, "'exact' after a sequential test, or simulated")
    missed = [sum(chosen.miss_chance(float(one), at) for at in limits) for one in thetas.flat]
    return unwrap_scalar(np.clip(1 - np.reshape(missed, thetas.shape), 0, 1))
