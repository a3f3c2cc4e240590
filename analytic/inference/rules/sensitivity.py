"""Turning a power function around: the effect it can detect, and the alpha that it needs."""

from collections.abc import Callable

from analytic import validate
from analytic.arrays import Values, percent
from analytic.numerics.search import excess, furthest_safe_scale


def detectable(
    power: Callable[[float], float], null: float, alternative: str, beta: float
) -> Values:
    """The value nearest `null` at which `power` reaches 1 - beta; a pair if two-sided."""
    _, beta = validate.risks(validate.SMALLEST, beta)
    if power(null) >= 1 - beta:
        raise validate.refusal("beta", beta, "below 1 minus the size of the test")

    def nearest(far: float) -> float:
        found = furthest_safe_scale(lambda x: excess(1 - power(x), beta), null, far, null)
        if found is None:
            raise ValueError(
                f"this test never reaches a power of {percent(1 - beta)}: "
                "use more units, a longer test or a larger alpha"
            )
        return found

    low, high = max(null * 1e-30, 2 * validate.SMALLEST), min(null * 1e30, validate.LARGEST / 2)
    if alternative == "two-sided":
        return nearest(low), nearest(high)
    return nearest(low if alternative == "less" else high)


def least_alpha(power: Callable[[float], float], beta: float) -> float:
    """The smallest alpha at which `power(alpha)` reaches 1 - beta."""
    _, beta = validate.risks(validate.SMALLEST, beta)
    found = furthest_safe_scale(lambda a: excess(1 - power(a), beta), 0.05, 1 - 1e-9, 1e-90)
    if found is None:
        raise ValueError(
            f"no alpha gives a power of {percent(1 - beta)}: use more units, a longer test or a "
            "larger beta"
        )
    if found < 2e-90:
        raise ValueError(f"every alpha down to 1e-90 gives a power of {percent(1 - beta)}")
    return found
