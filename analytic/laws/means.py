"""The mean failures and duration of a design with one part, from its law or without it."""

from typing import TypeGuard

from explife.analytic.arrays import Array, Floats
from explife.analytic.designs import Design, Scheme
from explife.analytic.designs.protocols import HasLaw, provides
from explife.analytic.laws import law_of
from explife.analytic.laws.scheme_means import scheme_expected_duration, scheme_expected_failures


def mean_failures(design: Design, theta: Array) -> Floats:
    if _is_scheme_without_own_law(design):
        return scheme_expected_failures(design, theta)
    return law_of(design, theta).expected_failures(theta)


def mean_duration(design: Design, theta: Array) -> Floats:
    if _is_scheme_without_own_law(design):
        return scheme_expected_duration(design, theta)
    return law_of(design, theta).expected_duration(theta)


def _is_scheme_without_own_law(design: Design) -> TypeGuard[Scheme]:
    """A scheme's rules give both means, even if the scheme is too large to have a law."""
    has_own_law = provides(design, HasLaw)
    return not has_own_law and isinstance(design, Scheme)
