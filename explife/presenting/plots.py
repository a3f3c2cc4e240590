"""Figures of any study. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from analytic import validate
from explife.presenting import selection
from explife.presenting.drawing import axes_or_new, literal
from montecarlo.storage.datasets import labels_of
from montecarlo.storage.store import Result, as_result

_MOST_CURVES = 20
# One scale for every map, so that they can be compared.
_FULL_COLOUR = 50
_MARKERS = "oxs+D^"


def plot_curves(
    result: Result, x: str, *, select: Mapping[str, Any] | None = None, ax: Axes | None = None
) -> Axes:
    """Exact values as lines along `x`, under simulated points with 2-se bars.

    `x` and the names in `select` are dimensions, labels, keys of scenarios or `"check"`. Whatever
    `select` leaves gets a curve.
    """
    data, rows = _selected(result, select, x)
    rows = rows[rows["reps"] > 0]
    others = _curve_names(data, rows, x)
    curves = _split(data, rows, others)
    if not 0 < len(curves) <= _MOST_CURVES:
        raise ValueError(f"select must leave 1 to {_MOST_CURVES} curves, and leaves {len(curves)}")
    selection.require_distinct(rows, data, [x, *others])
    ax = axes_or_new(ax)
    where, numeric = rows[x].to_numpy(), rows[x].dtype.kind in "iuf"
    handles = [_draw_curve(ax, x, curve, index) for index, curve in enumerate(curves)]
    if others:
        labels = [_curve_label(data, curve, others) for curve in curves]
        ax.legend(handles, _without_shared_ending(labels), fontsize="small", frameon=False)
    if numeric and where.min() > 0 and where.max() > 12 * where.min():
        ax.set_xscale("log")
        steps = (1, 2, 5) if where.max() < 300 * where.min() else (1,)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.set_xlabel(literal(x).replace("_", " "))
    ax.set_ylabel(literal(rows["check"].iloc[0]) if rows["check"].nunique() == 1 else "value")
    ax.grid(alpha=0.25)
    return ax


def _curve_names(data: xr.Dataset, rows: pd.DataFrame, x: str) -> list[str]:
    """What tells the curves apart."""
    names = []
    for dimension in map(str, data["reps"].dims):
        keys = labels_of(data, dimension)
        if x not in (dimension, *keys):
            names.append(dimension)
        elif x != dimension:
            others = [key for key in keys if key != x]
            # A scenario's key that only moves with x, as failures may with units, splits no curve.
            names += _needed(rows, others, [x]) if dimension != "check" else others
    return [name for name in names if rows[name].nunique(dropna=False) > 1]


def _needed(rows: pd.DataFrame, names: list[str], beside: list[str]) -> list[str]:
    """Of `names`, enough to tell apart as many rows as all of them do."""
    most = len(rows[[*beside, *names]].drop_duplicates())
    for name in sorted(names, key=lambda name: -rows[name].nunique()):
        rest = [other for other in names if other != name]
        if (beside or rest) and len(rows[[*beside, *rest]].drop_duplicates()) == most:
            names = rest
    return names


def _split(data: xr.Dataset, rows: pd.DataFrame, names: list[str]) -> list[pd.DataFrame]:
    """The rows of each curve, in the order of the selection."""
    if not names:
        return [rows] if len(rows) else []
    places = [pd.Index(selection.values_of(data, name)).get_indexer(rows[name]) for name in names]
    return [curve for _, curve in rows.groupby([pd.Series(p, rows.index) for p in places])]


def _curve_label(data: xr.Dataset, curve: pd.DataFrame, names: list[str]) -> str:
    """A check or a scenario goes by its labels or keys, if they tell it from the others."""
    parts = []
    for name in names:
        keys = [k for k in labels_of(data, name) if len(np.unique(data[k])) > 1]
        marks = pd.DataFrame({key: data[key].values for key in keys})
        whole = keys and not (
            marks.duplicated().any() or (marks.isna() | (marks == "")).any(axis=None)
        )
        parts += _needed(marks, keys, []) if whole else [name]
    (first,) = curve.head(1).to_dict("records")
    return literal(", ".join(selection.named_value(name, first[name]) for name in parts))


def _draw_curve(ax: Axes, x: str, curve: pd.DataFrame, index: int) -> Any:
    """Hollow markers and dashes keep curves visible when they coincide."""
    numeric = curve[x].dtype.kind in "iuf"
    curve = curve.sort_values(x) if numeric else curve
    where = (curve[x] if numeric else curve[x].map(literal)).to_numpy()
    exact, estimate, mcse = (curve[name].to_numpy() for name in ("exact", "estimate", "mcse"))
    colour, marker = f"C{index % 10}", _MARKERS[index % len(_MARKERS)]
    style: Any = (
        {"ls": "--" if index % 2 else "-"} if numeric else {"ls": "", "marker": "_", "ms": 14}
    )
    ax.plot(where, exact, color=colour, lw=1.2, **style)
    joined = ":" if numeric and np.isnan(exact).any() else ""
    return ax.errorbar(
        where, estimate, 2 * mcse, fmt=marker + joined, color=colour, mfc="none", ms=5, lw=1
    )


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
        raise validate.invalid("y", y, "another dimension than x")
    notes = [against] if isinstance(against, str) else []
    data, rows = _selected(result, select, x, y, variables=notes)
    selection.require_distinct(rows, data, [x, y])
    claimed = rows[against] if notes else against
    rows = rows.assign(**{"% error": 100 * (rows["exact"].fillna(rows["estimate"]) / claimed - 1)})
    values = {name: selection.values_of(data, name) for name in (x, y)}
    values |= {name: sorted(values[name]) for name in values if data[name].dtype.kind in "iuf"}
    error = np.full((len(values[y]), len(values[x])), np.nan)
    error[tuple(pd.Index(values[n]).get_indexer(rows[n]) for n in (y, x))] = rows["% error"]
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
        ticks = range(0, len(values[name]), len(values[name]) // 16 + 1)
        texts = [literal(selection.value_text(values[name][i])) for i in ticks]
        axis.set_ticks(ticks, texts, fontsize="small")
        axis.set_label_text(literal(name).replace("_", " "))
    ax.figure.colorbar(image, ax=ax, extend="both", label="true over claimed, % error")
    return ax


def _selected(
    result: Result, select: Mapping[str, Any] | None, *axes: str, variables: Sequence[str] = ()
) -> tuple[xr.Dataset, pd.DataFrame]:
    data = selection.select_values(as_result(result), select)
    for name in axes:
        validate.choice("an axis", name, selection.names_of(data))
    for name in variables:
        validate.choice("against", name, list(map(str, data.data_vars)))
    return data, selection.having(selection.tidy(data, *variables), data, axes)


def _without_shared_ending(labels: list[str]) -> list[str]:
    words = [label.split(" ") for label in labels]
    while len(words) > 1 and min(map(len, words)) > 1 and len({w[-1] for w in words}) == 1:
        words = [w[:-1] for w in words]
    return [" ".join(w) for w in words]
