"""A demonstration test, sized by its units or by its duration."""

import math

from analytic import validate
from analytic.designs import TypeI
from analytic.numerics.special import gamma_tail


def mean_for_reliability(reliability: float, mission: float) -> float:
    """The mean life at which a unit survives `mission` with that probability."""
    return validate.positive("mission", mission) / -math.log(
        validate.fraction("reliability", reliability)
    )


def units_for(total_time: float, duration: float) -> int:
    """The fewest units, with replacement, that gather `total_time` within `duration`."""
    units = math.ceil(total_time / validate.positive("duration", duration) * (1 - 1e-14))
    if units > validate.MAX_UNITS:
        raise ValueError(f"no plan has at most {validate.MAX_UNITS:,} units: raise duration")
    return units


def demonstrated_confidence(design: TypeI, theta: float, failures: int) -> float:
    """The chance of more than `failures`, with replacement, when the mean life is `theta`."""
    return float(gamma_tail(failures + 1, design.units * design.duration / theta, True))
