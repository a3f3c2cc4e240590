"""A study's figures, drawn from the descriptions stored with it."""

import io
import textwrap
from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from analytic import validate
from explife.presenting import plots, selection
from explife.presenting.declared import declared, require_arguments, titled
from explife.presenting.drawing import literal
from montecarlo.storage.datasets import grid_of, labels_of

_PLOTS: dict[str, Callable[..., Any]] = {
    "curves": plots.plot_curves,
    "coverage": plots.plot_coverage,
    "deviations": plots.plot_deviations,
    "error_map": plots.plot_error_map,
}
_DEFAULT_CHECKS, _DEFAULT_SCENARIOS = 6, 20


def described(result: xr.Dataset) -> list[dict[str, Any]]:
    """The study's own figures or default ones, then its deviations."""
    figures = declared(result, "figures") or _defaults(result)
    drawn = [one.get("plot") for one in figures if isinstance(one, dict)]
    if result["pvalue"].count() and "deviations" not in drawn:
        figures.append(
            {"plot": "deviations", "title": "Standardised deviations against the normal"}
        )
    return figures


def render(result: xr.Dataset, description: Any, dpi: int = 100) -> bytes:
    """A PNG. The description has `plot`, `title`, `ylabel`, and that plot's own arguments."""
    title, options = titled(description)
    plot = _PLOTS[validate.choice("plot", options.pop("plot", "curves"), _PLOTS)]
    ylabel = options.pop("ylabel", None)
    require_arguments(plot, options)
    figure = Figure(figsize=(5.8, 3.9), layout="constrained")
    ax = plot(result, **options, ax=figure.add_subplot())
    ax.set_title("\n".join(map(literal, textwrap.wrap(title, 66))), fontsize=10)
    if ylabel is not None:
        ax.set_ylabel(literal(ylabel))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def _defaults(result: xr.Dataset) -> list[dict[str, Any]]:
    """Each check along the longest dimension, with a curve for each value of the next longest."""
    grid = grid_of(result)
    if not grid:
        return [{"x": "check", "select": {"check": result["check"].values[:12].tolist()}}]
    if keys := labels_of(result, "scenario"):
        x = max(keys, key=lambda k: (result[k].dtype.kind in "iuf", len({*result[k].values})))
        some = {"scenario": result["scenario"].values[:_DEFAULT_SCENARIOS].tolist()}
        return [
            {"x": x, "select": some | {"check": check}, "title": check}
            for check in result["check"].values[:_DEFAULT_CHECKS].tolist()
            if selection.select_values(result, some | {"check": check})["reps"].any()
        ]
    x, *others = sorted(grid, key=lambda n: (isinstance(grid[n][0], str | bool), -len(grid[n])))
    fixed = {name: grid[name][0] for name in others[1:]}
    select = {name: grid[name][:8] for name in others[:1]} | fixed
    at = "".join(f", {name} = {value}" for name, value in fixed.items())
    return [
        {"x": x, "select": select | {"check": check}, "title": check + at}
        for check in result["check"].values[:_DEFAULT_CHECKS].tolist()
        if selection.select_values(result, select | {"check": check})["reps"].any()
    ]
