"""Turning a power function around: the effect it can detect, and the alpha that it needs."""

from collections.abc import Callable

from analytic import validate
from analytic.arrays import Values
from analytic.formatting import format_percent
from analytic.numerics.roots import conservative_log_root, probit_gap


def detectable(
    power: Callable[[float], float], null: float, alternative: str, beta: float
) -> Values:
    """The value nearest `null` at which `power` reaches 1 - beta; a pair if two-sided."""
    _, beta = validate.risks(validate.SMALLEST, beta)
    if power(null) >= 1 - beta:
        raise validate.invalid("beta", beta, "below 1 minus the size of the test")

    def nearest(far: float) -> float:
        found = conservative_log_root(lambda x: probit_gap(1 - power(x), beta), null, far, null)
        if found is None:
            raise ValueError(
                f"this test never reaches a power of {format_percent(1 - beta)}: "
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
    found = conservative_log_root(lambda a: probit_gap(1 - power(a), beta), 0.05, 1 - 1e-9, 1e-90)
    if found is None:
        raise ValueError(
            f"no alpha gives a power of {format_percent(1 - beta)}: use more units, a longer test or a "
            "larger beta"
        )
    if found < 2e-90:
        raise ValueError(f"every alpha down to 1e-90 gives a power of {format_percent(1 - beta)}")
    return found
