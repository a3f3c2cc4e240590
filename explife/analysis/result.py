"""`Analysis`, the result of `analyze`."""

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING

from explife.analysis.report import report_lines
from explife.analysis.samples import Sample
from explife.analysis.sequential import SequentialProgress
from explife.presenting.terminal import JsonObject
from explife.presenting.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """What `analyze` found. It prints as ``explife analyze`` does.

    Attributes
    ----------
    warnings : tuple of str
        The reasons to doubt the results, such as data that are plainly not exponential.
    """

    _document: JsonObject
    _samples: tuple[Sample, ...]
    _sequential: SequentialProgress | None
    _time_unit: str | None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the results. The command prints them after its report."""
        return tuple(self._document["warnings"])

    def __repr__(self) -> str:
        return "\n".join(map(printable, report_lines(self._document)))

    def to_dict(self) -> JsonObject:
        """Give every result, under the keys of ``explife analyze --json``.

        Returns
        -------
        dict
            A new copy of plain numbers, text, lists and dicts. An infinite limit is ``inf`` here,
            where JSON has null.
        """
        return copy.deepcopy(self._document)

    def plot(self, *, ax: "Axes | None" = None, figure: "Figure | None" = None) -> "Figure":
        """Draw the figure of ``explife analyze --plot``.

        Lives get a panel for each group, up to 12: the Kaplan-Meier curve, the fitted exponential
        and its confidence band. A curve that strays far from the band shows a poor fit. If units
        entered late, the curves are by age, given survival to the earliest entry. Other data
        get each group's limits for the mean life, and a sequential test gets its chart.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes on which to draw all groups together.
        figure : matplotlib.figure.Figure, optional
            An empty figure to size and fill. By default, pyplot makes a new one.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        from explife.analysis.figure import draw  # matplotlib is slow to import

        return draw(self._document, self._samples, self._sequential, self._time_unit, ax, figure)
