"""The ways to run a life test. A design says when the test stops, and holds no formula."""

from analytic.designs.base import Design, censor, design_method, part_count, with_rounded_times
from analytic.designs.competing_risks import CompetingRisks
from analytic.designs.conventional import Hybrid, TypeI, TypeII
from analytic.designs.progressive import Progressive
from analytic.designs.scheme import Scheme
from analytic.designs.sequential import Sequential
from analytic.designs.staggered import Staggered
from analytic.designs.step_stress import StepStress

__all__ = [
    "CompetingRisks",
    "Design",
    "Hybrid",
    "Progressive",
    "Scheme",
    "Sequential",
    "Staggered",
    "StepStress",
    "TypeI",
    "TypeII",
    "censor",
    "design_method",
    "part_count",
    "with_rounded_times",
]
