"""The grid of a study, and the cells that it spans.

A grid is either factorial (a dict of dimensions, with a cell for each combination of their values)
or a list of scenarios (a dict of arguments for each cell). This module validates a grid, lists its
cells, and gives each cell a key that does not depend on the order or the size of the grid.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from analytic import validate
from analytic.formatting import quoted
from montecarlo.checks.identity import describe_value
from montecarlo.checks.records import RESERVED_NAMES

# A value that a coordinate of the stored dataset can hold.
Coordinate: TypeAlias = str | float | bool
# A dimension is a list of values, or a dict from each coordinate to the object that the cell gets.
Grid: TypeAlias = Mapping[str, list[Any] | dict[Any, Any]] | list[dict[str, Any]]
# A cell's coordinates as (dimension, text) pairs, sorted by dimension.
CellKey: TypeAlias = tuple[tuple[str, str], ...]

MAX_CELLS = 100_000
# The name of the one dimension of a list of scenarios.
SCENARIO = "scenario"
# NetCDF ends text at a null character, and UTF-8 cannot encode half of a surrogate pair.
UNSTORABLE_CHARACTER = re.compile("[\0\ud800-\udfff]")


class GridPoint(NamedTuple):
    """A cell's coordinates in the dataset, and the arguments of its call."""

    coordinates: dict[str, Coordinate]
    arguments: dict[str, Any]


def as_grid(grid: Any) -> Grid:
    """Validate a user's grid."""
    if isinstance(grid, Mapping):
        checked = {
            variable_name("a dimension", name): _dimension(name, grid[name]) for name in grid
        }
        _require_few_cells(math.prod(map(len, checked.values())))
        return checked
    scenarios = list(itertools.islice(grid, MAX_CELLS + 1)) if isinstance(grid, Iterable) else []
    if not scenarios or not all(isinstance(one, Mapping) for one in scenarios):
        allowed = "a dict from each dimension's name to its values, or a list of dicts"
        raise validate.invalid("grid", grid, allowed)
    _require_few_cells(len(scenarios))
    for name in {name for one in scenarios for name in one}:
        if variable_name("a scenario's key", name) == SCENARIO:
            raise ValueError(f"{SCENARIO!r} is the dimension of a list: call that key 'name'")
    counts = Counter(cell_key(scenario_coordinates(one)) for one in scenarios)
    key, repeats = counts.most_common(1)[0]
    if repeats > 1:
        place = describe_cell(grid_points(scenarios)[key].coordinates)
        raise ValueError(f"{repeats} scenarios read alike ({place}): drop one, or give each a name")
    return [dict(one) for one in scenarios]


def variable_name(role: str, name: Any) -> str:
    """Validate a name that will be a variable or a coordinate of the dataset."""
    if not isinstance(name, str) or not name.isidentifier() or name in RESERVED_NAMES:
        allowed = f"an identifier other than {', '.join(RESERVED_NAMES)}"
        raise validate.invalid(f"the name of {role}", name, allowed)
    return name


def dimensions(grid: Grid) -> dict[str, list[Any]]:
    """Return the coordinate values of each dimension. Scenarios are numbered from 0."""
    if isinstance(grid, list):
        return {SCENARIO: list(range(len(grid)))}
    return {name: list(values) for name, values in grid.items()}


def grid_points(grid: Grid) -> dict[CellKey, GridPoint]:
    """Return every cell, in the order of the stored arrays."""
    if isinstance(grid, list):
        points = [GridPoint(scenario_coordinates(one), one) for one in grid]
    else:
        objects = {name: values for name, values in grid.items() if isinstance(values, dict)}
        cells = (dict(zip(grid, at, strict=True)) for at in itertools.product(*grid.values()))
        points = [GridPoint(at, at | {n: objects[n][at[n]] for n in objects}) for at in cells]
    return {cell_key(point.coordinates): point for point in points}


def scenario_coordinates(scenario: Mapping[str, Any]) -> dict[str, Coordinate]:
    """Return a scenario with each object, such as a design, as text. None is left out."""
    return {
        name: describe_value(value) if (coordinate := as_coordinate(value)) is None else coordinate
        for name, value in scenario.items()
        if value is not None
    }


def cell_key(coordinates: Mapping[str, Any]) -> CellKey:
    return tuple(sorted((name, canonical_text(value)) for name, value in coordinates.items()))


def canonical_text(value: Any) -> str:
    """Return a coordinate as text, which is the same for 10 and 10.0 but differs for "10"."""
    value = _python_scalar(value)
    return ascii(int(value) if isinstance(value, float) and value.is_integer() else value)


def describe_cell(coordinates: Mapping[str, Any]) -> str:
    """Name a cell in a message, as in "units=10, life='Weibull'"."""
    pairs = (f"{name}={quoted(value)}" for name, value in coordinates.items())
    return ", ".join(pairs) or "the only cell"


def as_coordinate(value: Any) -> Coordinate | None:
    """Return `value` if a coordinate can hold it, and otherwise None."""
    value = _python_scalar(value)
    return value if coordinate_type(value) else None


def coordinate_type(value: Any) -> type | None:
    """Return str, bool or float (for any number), or None if no coordinate can hold `value`."""
    if isinstance(value, str):
        return None if UNSTORABLE_CHARACTER.search(value) else str
    if isinstance(value, bool):
        return bool
    fits_a_float = isinstance(value, int) and abs(value) <= 2**53
    return float if fits_a_float or (isinstance(value, float) and not math.isnan(value)) else None


def _python_scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _require_few_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise validate.invalid("the number of cells", cells, f"at most {MAX_CELLS:,}")


def _dimension(name: str, given: Any) -> list[Any] | dict[Any, Any]:
    if isinstance(given, Mapping):
        keys = _coordinate_values(f"the keys of grid[{name!r}]", given)
        return dict(zip(keys, given.values(), strict=False))
    if isinstance(given, str | bytes | set) or not isinstance(given, Iterable):
        raise validate.invalid(f"grid[{name!r}]", given, "a list of values, or a dict")
    values = given.to_numpy() if hasattr(given, "to_numpy") else given
    return _coordinate_values(f"grid[{name!r}]", values, "; name anything else in a dict")


def _coordinate_values(role: str, given: Iterable[Any], hint: str = "") -> list[Any]:
    values = list(map(_python_scalar, itertools.islice(given, MAX_CELLS + 1)))
    types = set(map(coordinate_type, values))
    if len(types) != 1 or None in types:
        allowed = "one or more values: all numbers (not NaN), all valid UTF-8 text or all booleans"
        raise ValueError(f"{validate.invalid(role, values, allowed)}{hint}")
    if len(set(map(canonical_text, values))) < len(values):
        raise validate.invalid(role, values, "free of repeats")
    return values
