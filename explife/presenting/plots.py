"""Plots of a study's results: curves, coverage, standardised deviations and maps of errors."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from explife.analytic import validate
from explife.analytic.designs import Design
from explife.analytic.designs.protocols import HasLaw, provides
from explife.analytic.inference.confidence.methods import IntervalMethodName
from explife.analytic.inference.worst_case.bounds import mean_life_range
from explife.montecarlo.checks.records import WEIGHT_SUM1
from explife.montecarlo.checks.verdicts import level_per_check
from explife.montecarlo.storage.datasets import label_names
from explife.montecarlo.storage.store import StudyOrPath, as_result
from explife.presenting import selection
from explife.presenting.coverage_curve import draw_exact_coverage
from explife.presenting.drawing import axes_or_new, literal
from explife.presenting.rounding import CONSTANT_RTOL

_MAX_CURVES = 20
# The percentage error at the ends of the colour scale. It is fixed, so that maps can be compared.
_COLOUR_LIMIT = 50
_MARKERS = "oxs+D^"
# An axis is logarithmic if its values span the first ratio, and has fewer ticks past the second.
_LOG_AXIS_RATIO, _FEW_TICKS_RATIO = 12, 300
# Tick labels are slanted if they have more characters than this in all, or they would overlap.
_MAX_TICK_CHARACTERS = 50
# Larger deviations, infinite ones among them, are drawn at this size.
_MAX_DRAWN_DEVIATION = 40
# A map with more cells than this has no room for their numbers.
_MAX_ANNOTATED_CELLS = 150


def plot_curves(
    result: StudyOrPath,
    x: str,
    *,
    select: Mapping[str, object] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a study's exact values as lines, and its estimates as points ± 2 standard errors.

    Every combination of the other coordinates gets a curve, up to 20 curves.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A study from `run_study`, a selection from one, or its file.
    x : str
        What runs along the horizontal axis: a dimension of the grid, a label of the checks, or
        ``"check"`` for the checks' own names. If the grid is a list of dicts, one of their keys.
    select : dict, optional
        For any dimension, label, key of a scenario or ``"check"``, the value or list of values
        to keep.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import explife as el
    >>> def cell(units, theta):
    ...     test = el.mean_test(el.TypeII(units, units // 2), theta0=2.0)
    ...     return {"power": el.Check(test.design, theta, test.rejects, test.power(theta))}
    >>> result = el.run_study(cell, {"units": [8, 16], "theta": [1.0, 2.0]}, reps=10_000, rng=1)
    >>> ax = el.plot_curves(result, "theta")
    """
    data = _selected(result, select, x)
    rows = selection.labelled_rows(data, [x])
    rows = rows[rows["reps"] > 0]
    others = _curve_names(data, rows, x)
    curves = _split_curves(data, rows, others)
    if not 0 < len(curves) <= _MAX_CURVES:
        raise ValueError(f"select must leave 1 to {_MAX_CURVES} curves, and leaves {len(curves)}")
    selection.require_distinct(rows, data, [x, *others])
    ax = axes_or_new(ax)
    where, numeric = rows[x].to_numpy(), rows[x].dtype.kind in "iuf"
    handles = [_draw_curve(ax, x, curve, index) for index, curve in enumerate(curves)]
    if others:
        labels = [_curve_label(data, curve, others) for curve in curves]
        # Without its frame, the legend's markers would look like simulated points.
        ax.legend(handles, labels, fontsize="small", frameon=True, edgecolor="0.6")
    if numeric:
        _use_log_axis_if_wide(ax, where.min(), where.max())
    if not numeric and sum(len(str(text)) for text in set(where)) > _MAX_TICK_CHARACTERS:
        for tick in ax.get_xticklabels():
            tick.set(rotation=30, ha="right", rotation_mode="anchor")
    ax.set_xlabel(literal(x).replace("_", " "))
    ax.set_ylabel(literal(rows["check"].iloc[0]) if rows["check"].nunique() == 1 else "value")
    ax.grid(alpha=0.25)
    return ax


def _use_log_axis_if_wide(ax: Axes, low: float, high: float) -> None:
    if low > 0 and high > _LOG_AXIS_RATIO * low:
        ax.set_xscale("log")
        steps = (1, 2, 5) if high < _FEW_TICKS_RATIO * low else (1,)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))


def _curve_names(data: xr.Dataset, rows: pd.DataFrame, x: str) -> list[str]:
    """Name the coordinates whose values tell one curve from another."""
    names = []
    for dimension in map(str, data["reps"].dims):
        keys = label_names(data, dimension)
        if x not in (dimension, *keys):
            names.append(dimension)
        elif x != dimension:
            others = [key for key in keys if key != x]
            # A scenario's key that x determines, as units may determine failures, splits no curve.
            names += _without_redundant(rows, others, [x]) if dimension != "check" else others
    return [name for name in names if rows[name].nunique(dropna=False) > 1]


def _without_redundant(rows: pd.DataFrame, names: list[str], beside: list[str]) -> list[str]:
    """Drop each of `names` that is not needed, with `beside`, to tell the rows apart."""
    most = len(rows[[*beside, *names]].drop_duplicates())
    for name in sorted(names, key=lambda name: -rows[name].nunique()):
        rest = [other for other in names if other != name]
        if (beside or rest) and len(rows[[*beside, *rest]].drop_duplicates()) == most:
            names = rest
    return names


def _split_curves(data: xr.Dataset, rows: pd.DataFrame, names: list[str]) -> list[pd.DataFrame]:
    """Return the rows of each curve, in the order of the selection."""
    if not names:
        return [rows] if len(rows) else []
    places = [pd.Index(selection.distinct_values(data, n)).get_indexer(rows[n]) for n in names]
    return [curve for _, curve in rows.groupby([pd.Series(p, rows.index) for p in places])]


def _curve_label(data: xr.Dataset, curve: pd.DataFrame, names: list[str]) -> str:
    """Label a curve. A check goes by its labels, and a scenario by its keys, if they suffice."""
    parts = []
    for name in names:
        keys = [k for k in label_names(data, name) if len(np.unique(data[k])) > 1]
        values = pd.DataFrame({key: data[key].values for key in keys})
        suffice = keys and not (
            values.duplicated().any() or (values.isna() | (values == "")).any(axis=None)
        )
        parts += _without_redundant(values, keys, []) if suffice else [name]
    (first,) = curve.head(1).to_dict("records")
    return literal(", ".join(selection.named_value(name, first[name]) for name in parts))


def _draw_curve(ax: Axes, x: str, curve: pd.DataFrame, index: int) -> Any:
    """Draw one curve, with hollow markers and dashes so that curves which coincide both show."""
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
    result: StudyOrPath | Design,
    x: str | tuple[float, float],
    *,
    nominal: float = 0.95,
    select: Mapping[str, object] | None = None,
    ax: Axes | None = None,
    method: IntervalMethodName | Sequence[IntervalMethodName] = "exact",
    side: validate.Side = "two-sided",
    conditional: bool = False,
    prior: tuple[float, float] | None = None,
) -> Axes:
    """Plot coverage probabilities, with a line at the nominal level.

    A study is drawn as `plot_curves` draws it. For a design, the exact coverage is drawn against
    the mean life, with its jumps, and the point from `lowest_coverage` is marked.

    Parameters
    ----------
    result : xarray.Dataset, str, path or Design
        A study from `run_study`, a selection from one, or its file; or a design with a law.
    x : str or (float, float)
        What runs along the horizontal axis: a dimension of the grid, a label of the checks, or
        ``"check"`` for the checks' own names. If the grid is a list of dicts, one of their keys.
        For a design, the least and the greatest mean life.
    nominal : float, default 0.95
        The confidence level that the intervals claim.
    select : dict, optional
        For any dimension, label, key of a scenario or ``"check"``, the value or list of values
        to keep.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.
    method : str or list of str, default "exact"
        For a design, the method of `interval`. Each of a list gets a curve.
    side, conditional, prior
        For a design, as for `coverage`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import explife as el
    >>> def cell(failures):
    ...     design = el.TypeII(20, failures)
    ...     def covers(runs):
    ...         return el.interval(runs, design, method="wald").covers(1.0)
    ...     return {"wald": el.Check(design, 1.0, covers)}
    >>> result = el.run_study(cell, {"failures": [5, 10, 20]}, reps=10_000, rng=1)
    >>> ax = el.plot_coverage(result, "failures")
    >>> ax = el.plot_coverage(el.TypeI(5, 1.0), (0.5, 50), method="likelihood-ratio")
    """
    options = {"side": side, "conditional": conditional, "prior": prior}
    if isinstance(result, Design) or provides(result, HasLaw):
        if select is not None:
            raise validate.invalid("select", select, "left out for a design")
        low, high = mean_life_range(x, "x")
        confidence = validate.fraction("nominal", nominal)
        design = cast(Design, result)
        ax = draw_exact_coverage(design, low, high, method, ax, confidence=confidence, **options)
        _use_log_axis_if_wide(ax, low, high)
    elif (method, side, conditional, prior) != ("exact", "two-sided", False, None):
        raise ValueError("method, side, conditional and prior are for a design, and not a study")
    else:
        ax = plot_curves(result, cast(str, x), select=select, ax=ax)
    ax.axhline(nominal, color="black", lw=0.8, ls="--", zorder=0)
    ax.set_ylabel(f"coverage (nominal {nominal:g})")
    return ax


def plot_deviations(result: StudyOrPath, *, ax: Axes | None = None) -> Axes:
    """Plot the deviations of estimates from their exact values against normal quantiles.

    A deviation is measured in standard errors. If every exact value is right, the points follow
    the diagonal and lie between the two lines beyond which a check disagrees. A check whose
    values never varied, such as a power of 1, is left out unless it disagrees.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A study from `run_study`, a selection from one, or its file.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import explife as el
    >>> def cell(units, theta):
    ...     test = el.mean_test(el.TypeII(units, units // 2), theta0=2.0)
    ...     return {"power": el.Check(test.design, theta, test.rejects, test.power(theta))}
    >>> result = el.run_study(cell, {"units": [8, 16], "theta": [1.0, 2.0]}, reps=10_000, rng=1)
    >>> ax = el.plot_deviations(result)
    """
    result = as_result(result)
    varies = result["mcse"] > CONSTANT_RTOL * abs(result["estimate"])
    deviations = result["deviation"].where(varies | result["disagrees"]).values
    deviations = np.sort(deviations[~np.isnan(deviations)])
    expected = special.ndtri((np.arange(len(deviations)) + 0.5) / len(deviations))
    ax = axes_or_new(ax)
    ax.axline((0, 0), slope=1, color="black", lw=0.8)
    ax.plot(expected, deviations.clip(-_MAX_DRAWN_DEVIATION, _MAX_DRAWN_DEVIATION), ".", ms=4)
    # Under importance sampling, the test of a check's weights counts as one more check.
    tests = sum(int(result[name].count()) for name in ("pvalue", WEIGHT_SUM1) if name in result)
    limit = -special.ndtri(level_per_check(tests) / 2)
    for sign in (-1, 1):
        line = ax.axhline(sign * limit, color="C3", lw=0.8, ls="--")
    ax.legend([line], ["limit of agreement"], fontsize="small", frameon=False, loc="center right")
    ax.set(xlabel="normal quantile", ylabel="simulated minus exact, in standard errors")
    ax.grid(alpha=0.25)
    return ax


def plot_error_map(
    result: StudyOrPath,
    x: str,
    y: str,
    *,
    against: str | float = "claimed",
    select: Mapping[str, object] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map over two coordinates how far the true value lies from a claimed one, in percent.

    The error is 100 (true / claimed - 1). The true value is the exact one, or else the estimate.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A study from `run_study`, a selection from one, or its file.
    x, y : str
        The dimensions, labels, keys of scenarios or ``"check"`` along the two axes.
    against : str or float, default "claimed"
        The claimed value, or its name among the `notes` of the checks.
    select : dict, optional
        For any dimension, label, key of a scenario or ``"check"``, the value or list of values
        to keep. It must leave one result for each cell of the map.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import explife as el
    >>> def cell(units, theta):
    ...     test = el.mean_test(el.TypeII(units, units // 2), theta0=2.0)
    ...     return {"power": el.Check(test.design, theta, test.rejects, test.power(theta))}
    >>> result = el.run_study(cell, {"units": [8, 16], "theta": [1.0, 2.0]}, reps=10_000, rng=1)
    >>> ax = el.plot_error_map(result, "theta", "units", against=0.5)
    """
    if x == y:
        raise validate.invalid("y", y, "another dimension than x")
    data, notes = _selected(result, select, x, y), []
    if isinstance(against, str):
        notes = [validate.choice("against", against, list(map(str, data.data_vars)))]
    rows = selection.labelled_rows(data, [x, y], *notes)
    selection.require_distinct(rows, data, [x, y])
    true, claimed = rows["exact"].fillna(rows["estimate"]), rows[against] if notes else against
    values = {name: selection.distinct_values(data, name) for name in (x, y)}
    values |= {name: sorted(values[name]) for name in values if data[name].dtype.kind in "iuf"}
    cells = tuple(pd.Index(values[name]).get_indexer(rows[name]) for name in (y, x))
    error = np.full((len(values[y]), len(values[x])), np.nan)
    error[cells] = 100 * (true / claimed - 1)
    ax = axes_or_new(ax)
    image = ax.imshow(
        error, cmap="RdBu_r", vmin=-_COLOUR_LIMIT, vmax=_COLOUR_LIMIT, aspect="auto", origin="lower"
    )
    if error.size <= _MAX_ANNOTATED_CELLS:
        for (row, column), value in np.ndenumerate(error):
            text = f"{value:+z.{int(abs(value) < 10)}f}" if np.isfinite(value) else ""
            colour = "white" if abs(value) > 0.6 * _COLOUR_LIMIT else "black"
            ax.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        ticks = range(0, len(values[name]), len(values[name]) // 16 + 1)
        texts = [literal(selection.value_text(values[name][i])) for i in ticks]
        axis.set_ticks(ticks, texts, fontsize="small")
        axis.set_label_text(literal(name).replace("_", " "))
    ax.figure.colorbar(image, ax=ax, extend="both", label="true over claimed, % error")
    return ax


def _selected(result: StudyOrPath, select: Mapping[str, object] | None, *axes: str) -> xr.Dataset:
    data = selection.select_values(as_result(result), select)
    for name in axes:
        validate.choice("an axis", name, selection.coordinate_names(data))
    return data
