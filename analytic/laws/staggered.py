"""The exact law of a `Staggered` design."""

from analytic.designs.staggered import Staggered
from analytic.laws.base import Law


def staggered_law(design: Staggered) -> Law:
    raise NotImplementedError
