"""The exact law of each design."""

from functools import singledispatch
from typing import Any

import numpy as np

from analytic import validate
from analytic.designs import Hybrid, Progressive, Sequential, TypeI, TypeII
from analytic.designs.scheme import Scheme
from analytic.designs.staggered import Staggered
from analytic.laws.base import Law
from analytic.laws.gamma import GammaLaw, wait_for_failure
from analytic.laws.progressive import ProgressiveCensoring, units_at_risk
from analytic.laws.rigs import Replaced, Rig, Unreplaced
from analytic.laws.scheme import scheme_law
from analytic.laws.soundness import require_sound
from analytic.laws.staggered import staggered_law
from analytic.laws.timed import FirstLaw, LastLaw, TypeILaw


def law_of(design: Any, theta: Any = None) -> Law:
    """A user's own law is checked at the first of `theta`, the mean lives that it will serve."""
    if not hasattr(design, "law"):
        return _built_in(design)
    if not isinstance(law := design.law(), Law):
        raise validate.invalid("design.law()", law, "a Law")
    if theta is not None and np.size(theta):
        require_sound(law, float(np.ravel(theta)[0]))
    return law


@singledispatch
def _built_in(design: Any) -> Law:
    raise validate.invalid(
        "design", design, "a TypeI, TypeII, Hybrid or Progressive, or have a law() method"
    )


@_built_in.register
def _type_i(design: TypeI) -> Law:
    return TypeILaw(_rig(design))


@_built_in.register
def _type_ii(design: TypeII) -> Law:
    wait = wait_for_failure(design.units, design.failures, design.replace)
    return GammaLaw(design.failures, duration=wait)


@_built_in.register
def _hybrid(design: Hybrid) -> Law:
    return (FirstLaw if design.stop == "first" else LastLaw)(_rig(design), design.failures)


@_built_in.register
def _progressive(design: Progressive) -> Law:
    removals = tuple(design.removals)
    if design.duration is None:
        return GammaLaw(design.failures, duration=float(np.sum(1 / units_at_risk(removals)[:-1])))
    return FirstLaw(ProgressiveCensoring(removals, design.duration), design.failures)


@_built_in.register
def _sequential(design: Sequential) -> Law:
    raise ValueError("design must not be a sequential test here: it has methods of its own")


_built_in.register(Scheme, scheme_law)
_built_in.register(Staggered, staggered_law)


def _rig(design: TypeI | Hybrid) -> Rig:
    return (Replaced if design.replace else Unreplaced)(design.units, design.duration)
