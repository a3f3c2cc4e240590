"""Helpers that all figures share: default axes, and escaping a user's text."""

from typing import Any

from matplotlib.axes import Axes

from explife.presenting.text import printable


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure if it is None."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(text: Any) -> str:
    """Escape text for matplotlib, which would typeset anything between dollar signs as maths."""
    return printable(text).replace("$", r"\$")
