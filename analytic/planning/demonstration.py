"""Arithmetic for a demonstration test: a type-I test with replacement that allows few failures.

With m units and a duration T, the failures are Poisson with mean m T / theta. The total time m T
that is needed comes from `precision.demonstration_time`.
"""

import math

from analytic import validate
from analytic.designs import TypeI
from analytic.numerics.special import gamma_tail

# A quotient this little above a whole number, relatively, is that number but for rounding.
_QUOTIENT_RTOL = 1e-14


def mean_for_reliability(reliability: float, mission: float) -> float:
    """The mean life theta for which exp(-mission / theta) equals `reliability`."""
    mission = validate.positive("mission", mission)
    return mission / -math.log(validate.fraction("reliability", reliability))


def units_for(total_time: float, duration: float) -> int:
    """The fewest units, with replacement, that gather `total_time` within `duration`."""
    units = math.ceil(total_time / validate.positive("duration", duration) * (1 - _QUOTIENT_RTOL))
    if units > validate.MAX_UNITS:
        raise ValueError(f"no plan has at most {validate.MAX_UNITS:,} units: raise duration")
    return units


def demonstrated_confidence(design: TypeI, theta: float, failures: int) -> float:
    """P(N > failures) at the mean life `theta`: the chance that failure `failures` + 1 comes.

    The total time to that failure, over theta, is gamma with shape `failures` + 1.
    """
    return float(gamma_tail(failures + 1, design.units * design.duration / theta, True))
