"""Rounding an estimate to the digits that its Monte Carlo standard error supports."""

import math
from typing import NamedTuple

# A standard error below this share of its estimate is floating-point error: nothing varied.
CONSTANT_RTOL = 1e-12


class RoundedEstimate(NamedTuple):
    """Each number is to be multiplied by ten to the `exponent`. One that is missing is empty."""

    estimate: str
    error: str
    exact: str
    exponent: int = 0

    def with_error(self, sign: str) -> str:
        """Write the estimate and its error with `sign` between them, as in "(1.2 ± 0.3)e-9"."""
        text = f"{self.estimate} {sign} {self.error}" if self.error else self.estimate
        return f"({text})e{self.exponent}" if self.exponent else text


def round_to_error(estimate: float, mcse: float, exact: float = math.nan) -> RoundedEstimate:
    """Keep one digit of the error, or two if the first is 1, and end the others at that place.

    >>> round_to_error(0.050312, 0.000487, 0.05)
    RoundedEstimate(estimate='0.0503', error='0.0005', exact='0.0500', exponent=0)
    """
    if not CONSTANT_RTOL * abs(estimate) < mcse < math.inf:
        estimate_text, exact_text = (
            "" if math.isnan(value) else f"{value:.6g}" for value in (estimate, exact)
        )
        return RoundedEstimate(estimate_text, "", exact_text)
    leading, _, error_exponent = f"{mcse:.1e}".partition("e")
    last_place = int(error_exponent) - leading.startswith("1")
    size = math.floor(math.log10(max(abs(estimate), mcse)))
    exponent = 0 if -6 <= size <= 6 else size

    def digits(value: float) -> str:
        scaled = round(value / 10.0**exponent, exponent - last_place)
        return "" if math.isnan(value) else f"{scaled:z.{max(exponent - last_place, 0)}f}"

    return RoundedEstimate(digits(estimate), digits(mcse), digits(exact), exponent)
