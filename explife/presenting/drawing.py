"""What every figure needs: somewhere to draw, and text that stays text."""

from typing import Any

from matplotlib.axes import Axes

from explife.presenting.text import printable


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(text: Any) -> str:
    """matplotlib would typeset anything between dollar signs."""
    return printable(text).replace("$", r"\$")
