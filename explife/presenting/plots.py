"""Figures of any study. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from analytic import validate
from analytic.naming import public
from explife.presenting.drawing import axes_or_new, literal
from montecarlo.storage.store import Result, as_result

_MOST_CURVES = 20
# One scale for every map, so that they can be compared.
_FULL_COLOUR = 50
_MARKERS = "oxs+D^"


@public
def plot_curves(
    result: Result, x: str, *, select: Mapping[str, Any] | None = None, ax: Axes | None = None
) -> Axes:
    """Exact values as lines along the dimension `x`, under simulated points with 2-se bars.

    `select` picks values of the other dimensions and of `check`; each that is left gets a curve.
    """
    data = _selected(result, select, x)
    others = [name for name in data["reps"].dims if name != x]
    numeric = data[x].dtype.kind in "iuf"
    curves = [
        curve
        for at in np.ndindex(*(data.sizes[name] for name in others))
        if (curve := data.isel(dict(zip(others, at, strict=True))))["reps"].any()
    ]
    if not 0 < len(curves) <= _MOST_CURVES:
        raise ValueError(f"select must leave 1 to {_MOST_CURVES} curves, and leaves {len(curves)}")
    ax = axes_or_new(ax)
    where = data[x].values if numeric else np.array([literal(value) for value in data[x].values])
    handles = [_draw_curve(ax, where, curve, index) for index, curve in enumerate(curves)]
    if others:
        labels = [
            ", ".join(_label(name, curve[name].item()) for name in others) for curve in curves
        ]
        ax.legend(handles, _without_shared_ending(labels), fontsize="small", frameon=False)
    if numeric and where.min() > 0 and where.max() > 12 * where.min():
        ax.set_xscale("log")
        steps = (1, 2, 5) if where.max() < 300 * where.min() else (1,)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.set_xlabel(literal(x).replace("_", " "))
    ax.set_ylabel(literal(data["check"].item()) if data["check"].size == 1 else "value")
    ax.grid(alpha=0.25)
    return ax


def _draw_curve(ax: Axes, where: Any, curve: xr.Dataset, index: int) -> Any:
    """Hollow markers and dashes keep curves visible when they coincide."""
    has, numeric = curve["reps"].values > 0, where.dtype.kind != "U"
    exact, estimate, mcse = (curve[name].values[has] for name in ("exact", "estimate", "mcse"))
    colour, marker = f"C{index % 10}", _MARKERS[index % len(_MARKERS)]
    style: Any = (
        {"ls": "--" if index % 2 else "-"} if numeric else {"ls": "", "marker": "_", "ms": 14}
    )
    ax.plot(where[has], exact, color=colour, lw=1.2, **style)
    joined = ":" if numeric and np.isnan(exact).any() else ""
    return ax.errorbar(
        where[has], estimate, 2 * mcse, fmt=marker + joined, color=colour, mfc="none", ms=5, lw=1
    )


@public
def plot_coverage(
    result: Result,
    x: str,
    *,
    nominal: float = 0.95,
    select: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`plot_curves`, with a line at the `nominal` level."""
    ax = plot_curves(result, x, select=select, ax=ax)
    ax.axhline(nominal, color="black", lw=0.8, ls="--", zorder=0)
    ax.set_ylabel(f"coverage (nominal {nominal:g})")
    return ax


@public
def plot_deviations(result: Result, *, ax: Axes | None = None) -> Axes:
    """Standardised deviations against normal quantiles. They follow the diagonal if all is well.

    Checks with no spread to speak of, such as a power of 1, are left out unless they disagree.
    """
    result = as_result(result)
    varies = result["mcse"] > 1e-12 * abs(result["estimate"])
    deviations = result["deviation"].where(varies | result["disagrees"]).values
    deviations = np.sort(np.clip(deviations[~np.isnan(deviations)], -40, 40))
    expected = special.ndtri((np.arange(len(deviations)) + 0.5) / max(len(deviations), 1))
    ax = axes_or_new(ax)
    ax.axline((0, 0), slope=1, color="black", lw=0.8)
    ax.plot(expected, deviations, ".", ms=4)
    checks = max(int(result["pvalue"].count()), 1)
    limit = -special.ndtri(result.attrs.get("false_alarm", 1e-4) / checks / 2)
    for sign in (-1, 1):
        line = ax.axhline(sign * limit, color="C3", lw=0.8, ls="--")
    ax.legend([line], ["limit of agreement"], fontsize="small", frameon=False, loc="center right")
    ax.set(xlabel="normal quantile", ylabel="simulated minus exact, in standard errors")
    ax.grid(alpha=0.25)
    return ax


@public
def plot_error_map(
    result: Result,
    x: str,
    y: str,
    *,
    against: str | float = "claimed",
    select: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How far the true value lies from a claimed one, in percent, over two dimensions.

    `against` is a number or the name of a note. The true value is `exact`, or else the estimate.
    """
    if x == y:
        raise validate.refusal("y", y, "another dimension than x")
    data = _selected(result, select, x, y)
    if extra := [name for name in data["reps"].dims if name not in (x, y)]:
        raise ValueError(f"select must pick one value of each of {extra}")
    claimed: Any = against
    if isinstance(against, str):
        claimed = data[validate.choice("against", against, list(map(str, data.data_vars)))]
    error = (100 * (data["exact"].fillna(data["estimate"]) / claimed - 1)).transpose(y, x).values
    ax = axes_or_new(ax)
    image = ax.imshow(
        error, cmap="RdBu_r", vmin=-_FULL_COLOUR, vmax=_FULL_COLOUR, aspect="auto", origin="lower"
    )
    if error.size <= 150:
        for (row, column), value in np.ndenumerate(error):
            text = f"{value:+z.{int(abs(value) < 10)}f}" if np.isfinite(value) else ""
            colour = "white" if abs(value) > 0.6 * _FULL_COLOUR else "black"
            ax.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        ticks = range(0, data.sizes[name], data.sizes[name] // 16 + 1)
        axis.set_ticks(ticks, [_tick(data[name].values[i]) for i in ticks], fontsize="small")
        axis.set_label_text(literal(name).replace("_", " "))
    ax.figure.colorbar(image, ax=ax, extend="both", label="true over claimed, % error")
    return ax


def select_values(result: xr.Dataset, select: Mapping[str, Any]) -> xr.Dataset:
    """As `sel`, except that a list of booleans picks values and is no mask."""
    places = {name: result[name].values.tolist().index for name in select}
    return result.isel(
        {
            name: list(map(places[name], wanted)) if np.ndim(wanted) else places[name](wanted)
            for name, wanted in select.items()
        }
    )


def _selected(result: Result, select: Mapping[str, Any] | None, *axes: str) -> xr.Dataset:
    result = as_result(result)
    try:
        data = select_values(result, select or {})
    except (KeyError, ValueError):
        raise validate.refusal("select", select, "values that the study's grid has") from None
    for name in axes:
        validate.choice("an axis", name, list(map(str, data["reps"].dims)))
        data = data.sortby(name) if data[name].dtype.kind in "iuf" else data
    return data.squeeze([name for name in data.dims if data.sizes[name] == 1 and name not in axes])


def _without_shared_ending(labels: list[str]) -> list[str]:
    words = [label.split(" ") for label in labels]
    while len(words) > 1 and min(map(len, words)) > 1 and len({w[-1] for w in words}) == 1:
        words = [w[:-1] for w in words]
    return [" ".join(w) for w in words]


def _tick(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else literal(value)


def _label(name: Any, value: Any) -> str:
    return _tick(value) if isinstance(value, str) else f"{name} = {_tick(value)}".replace("_", " ")
