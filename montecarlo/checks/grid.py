"""The grid of a study: its dimensions, and the cells that they span."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from analytic import validate
from montecarlo.checks.records import VARIABLES

Grid: TypeAlias = dict[str, list[Any]]
# A cell's coordinates as text, sorted by dimension: the same however the grid is ordered or grown.
Key: TypeAlias = tuple[tuple[str, str], ...]

MAX_CELLS = 100_000


def as_grid(grid: Any) -> Grid:
    if not isinstance(grid, Mapping):
        raise validate.refusal("grid", grid, "a dict from each dimension's name to its values")
    checked = {variable_name("a dimension", name): _axis(name, grid[name]) for name in grid}
    if (cells := math.prod(map(len, checked.values()))) > MAX_CELLS:
        raise validate.refusal("the number of cells", cells, f"at most {MAX_CELLS:,}")
    return checked


def variable_name(role: str, name: Any) -> str:
    if not isinstance(name, str) or not name.isidentifier() or name in (*VARIABLES, "check"):
        allowed = f"an identifier other than check, {', '.join(VARIABLES)}"
        raise validate.refusal(f"the name of {role}", name, allowed)
    return name


def points(grid: Grid) -> dict[Key, dict[str, Any]]:
    """Each cell's arguments, in the order of the stored arrays."""
    cells = (dict(zip(grid, at, strict=True)) for at in itertools.product(*grid.values()))
    return {key_of(point): point for point in cells}


def key_of(point: Mapping[str, Any]) -> Key:
    return tuple(sorted((name, canonical(value)) for name, value in point.items()))


def canonical(value: Any) -> str:
    """10 and 10.0 are the same coordinate, and "10" is another."""
    value = value.item() if isinstance(value, np.generic) else value
    return ascii(int(value) if isinstance(value, float) and value.is_integer() else value)


def label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items()) or "the only cell"


def _axis(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | bytes | set | Mapping) or not isinstance(given, Iterable):
        raise validate.refusal(f"grid[{name!r}]", given, "a list of values")
    if hasattr(given, "to_numpy"):
        given = given.to_numpy()
    values = list(itertools.islice(given, MAX_CELLS + 1))
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    kinds = {_kind(value) for value in values}
    if len(kinds) != 1 or None in kinds:
        allowed = "one or more values: all numbers (not NaN), all text or all booleans"
        raise validate.refusal(f"grid[{name!r}]", values, allowed)
    if len(set(map(canonical, values))) < len(values):
        raise validate.refusal(f"grid[{name!r}]", values, "free of repeats")
    return values


def _kind(value: Any) -> type | None:
    if isinstance(value, str):
        return None if "\0" in value else str
    if isinstance(value, bool):
        return bool
    whole = isinstance(value, int) and abs(value) <= 2**53
    return float if whole or (isinstance(value, float) and not math.isnan(value)) else None
