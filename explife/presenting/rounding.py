"""Estimates, to the digits that their Monte Carlo error supports."""

import math
from typing import NamedTuple

# An error this small beside its estimate is rounding, in values that did not vary.
_NO_SPREAD = 1e-12


class Rounded(NamedTuple):
    """Each number is to be multiplied by ten to the `power`. One that is missing is empty."""

    estimate: str
    error: str
    exact: str
    power: int = 0


def rounded(estimate: float, mcse: float, exact: float = math.nan) -> Rounded:
    """The error keeps one digit, or two if the first is 1, and the others end where it does.

    >>> rounded(0.050312, 0.000487, 0.05)
    Rounded(estimate='0.0503', error='0.0005', exact='0.0500', power=0)
    """
    if not _NO_SPREAD * abs(estimate) < mcse < math.inf:
        found, known = ("" if math.isnan(value) else f"{value:.6g}" for value in (estimate, exact))
        return Rounded(found, "", known)
    leading, _, exponent = f"{mcse:.1e}".partition("e")
    last = int(exponent) - leading.startswith("1")
    size = math.floor(math.log10(max(abs(estimate), mcse)))
    power = 0 if -6 <= size <= 6 else size

    def digits(value: float) -> str:
        scaled = round(value / 10.0**power, power - last)
        return "" if math.isnan(value) else f"{scaled:z.{max(power - last, 0)}f}"

    return Rounded(digits(estimate), digits(mcse), digits(exact), power)
