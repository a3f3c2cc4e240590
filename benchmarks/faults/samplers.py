"""Faults in the samplers."""

from benchmarks.faults.fault import Fault
from montecarlo.samplers.lives import Exponential

FAULTS = [
    Fault(
        "exponential lives are drawn 2% too long",
        Exponential.draw,
        lambda right, *args, **kwargs: 1.02 * right(*args, **kwargs),
        ("progressive",),
    ),
]
