"""The exact law of a `Scheme` design."""

from analytic.designs.scheme import Scheme
from analytic.laws.base import Law


def scheme_law(design: Scheme) -> Law:
    raise NotImplementedError
