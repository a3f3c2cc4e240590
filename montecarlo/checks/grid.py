"""The grid of a study: its dimensions or scenarios, and the cells that they span."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from analytic import validate
from montecarlo.checks.identity import describe_value
from montecarlo.checks.records import RESERVED

Plain: TypeAlias = str | float | bool
# Each dimension is a list, or a dict from its coordinate to what the cell gets.
Dimensions: TypeAlias = Mapping[str, list[Any] | dict[Any, Any]]
Grid: TypeAlias = Dimensions | list[dict[str, Any]]
# A cell's coordinates as text, sorted by dimension: the same however the grid is ordered or grown.
Key: TypeAlias = tuple[tuple[str, str], ...]

MAX_CELLS = 100_000
SCENARIO = "scenario"


class Point(NamedTuple):
    """Where a cell is, and what it is called with."""

    at: dict[str, Plain]
    arguments: dict[str, Any]


def as_grid(grid: Any) -> Grid:
    if isinstance(grid, Mapping):
        checked = {variable_name("a dimension", name): _axis(name, grid[name]) for name in grid}
        _require_few(math.prod(map(len, checked.values())))
        return checked
    scenarios = list(itertools.islice(grid, MAX_CELLS + 1)) if isinstance(grid, Iterable) else []
    if not scenarios or not all(isinstance(one, Mapping) for one in scenarios):
        allowed = "a dict from each dimension's name to its values, or a list of dicts"
        raise validate.invalid("grid", grid, allowed)
    _require_few(len(scenarios))
    for name in {name for one in scenarios for name in one}:
        if variable_name("a scenario's key", name) == SCENARIO:
            raise ValueError(f"{SCENARIO!r} is the dimension of a list: call that key 'name'")
    key, repeats = Counter(key_of(shown(one)) for one in scenarios).most_common(1)[0]
    if repeats > 1:
        twin = label(next(at for at in map(shown, scenarios) if key_of(at) == key))
        raise ValueError(f"{repeats} scenarios read alike ({twin}): drop one, or give each a name")
    return [dict(one) for one in scenarios]


def variable_name(role: str, name: Any) -> str:
    if not isinstance(name, str) or not name.isidentifier() or name in RESERVED:
        allowed = f"an identifier other than {', '.join(RESERVED)}"
        raise validate.invalid(f"the name of {role}", name, allowed)
    return name


def axes(grid: Grid) -> dict[str, list[Any]]:
    """The coordinate of each stored dimension."""
    if isinstance(grid, list):
        return {SCENARIO: list(range(len(grid)))}
    return {name: list(values) for name, values in grid.items()}


def names_in(grid: Grid) -> list[str]:
    """Every coordinate that the grid adds to a dataset."""
    keys = [name for one in grid for name in one] if isinstance(grid, list) else []
    return list(dict.fromkeys([*axes(grid), *keys]))


def points(grid: Grid) -> dict[Key, Point]:
    """The cells, in the order of the stored arrays."""
    if isinstance(grid, list):
        found = [Point(shown(one), one) for one in grid]
    else:
        named = {name: values for name, values in grid.items() if isinstance(values, dict)}
        cells = (dict(zip(grid, at, strict=True)) for at in itertools.product(*grid.values()))
        found = [Point(at, at | {name: named[name][at[name]] for name in named}) for at in cells]
    return {key_of(point.at): point for point in found}


def shown(scenario: Mapping[str, Any]) -> dict[str, Plain]:
    """A scenario's coordinates: a design or a distribution becomes text, and None is left out."""
    return {
        name: describe_value(value) if (plain := plain_value(value)) is None else plain
        for name, value in scenario.items()
        if value is not None
    }


def key_of(point: Mapping[str, Any]) -> Key:
    return tuple(sorted((name, canonical(value)) for name, value in point.items()))


def canonical(value: Any) -> str:
    """10 and 10.0 are the same coordinate, and "10" is another."""
    value = value.item() if isinstance(value, np.generic) else value
    return ascii(int(value) if isinstance(value, float) and value.is_integer() else value)


def label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items()) or "the only cell"


def plain_value(value: Any) -> Plain | None:
    """`value` if a coordinate can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if kind_of(value) else None


def kind_of(value: Any) -> type | None:
    if isinstance(value, str):
        return None if "\0" in value else str
    if isinstance(value, bool):
        return bool
    whole = isinstance(value, int) and abs(value) <= 2**53
    return float if whole or (isinstance(value, float) and not math.isnan(value)) else None


def _require_few(cells: int) -> None:
    if cells > MAX_CELLS:
        raise validate.invalid("the number of cells", cells, f"at most {MAX_CELLS:,}")


def _axis(name: str, given: Any) -> list[Any] | dict[Any, Any]:
    if isinstance(given, Mapping):
        keys = _coordinate(f"the keys of grid[{name!r}]", given)
        return dict(zip(keys, given.values(), strict=False))
    if isinstance(given, str | bytes | set) or not isinstance(given, Iterable):
        raise validate.invalid(f"grid[{name!r}]", given, "a list of values, or a dict")
    values = given.to_numpy() if hasattr(given, "to_numpy") else given
    return _coordinate(f"grid[{name!r}]", values, "; name anything else in a dict")


def _coordinate(role: str, given: Iterable[Any], hint: str = "") -> list[Any]:
    values = list(itertools.islice(given, MAX_CELLS + 1))
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    kinds = {kind_of(value) for value in values}
    if len(kinds) != 1 or None in kinds:
        allowed = "one or more values: all numbers (not NaN), all text or all booleans"
        raise ValueError(f"{validate.invalid(role, values, allowed)}{hint}")
    if len(set(map(canonical, values))) < len(values):
        raise validate.invalid(role, values, "free of repeats")
    return values
