"""Designs for Hypothesis to draw."""

import math

from hypothesis import strategies as st

import explife as el


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@st.composite
def designs(draw, kinds=("type-i", "type-ii", "first", "last")):
    kind, replace = draw(st.sampled_from(kinds)), draw(st.booleans())
    units = draw(st.integers(1, 120))
    failures, duration = draw(st.integers(1, units)), draw(log_uniform(0.01, 4))
    if kind == "type-i":
        return el.TypeI(units, duration, replace=replace)
    if kind == "type-ii":
        return el.TypeII(units, failures, replace=replace)
    return el.Hybrid(units, failures, duration, replace=replace, stop=kind)


EVERY_DESIGN = [
    design
    for replace in (False, True)
    for design in (
        el.TypeI(12, 0.6, replace=replace),
        el.TypeII(12, 5, replace=replace),
        el.Hybrid(12, 5, 0.5, replace=replace),
        el.Hybrid(12, 5, 0.5, replace=replace, stop="last"),
    )
]
