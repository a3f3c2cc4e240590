"""Drawing again the very runs behind a stored number."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from analytic import validate
from analytic.timed_outcome import join, require_room
from montecarlo.checks.check import Cell, Check, StudyError
from montecarlo.checks.grid import SCENARIO, Point, as_grid, key_of, label, points, shown
from montecarlo.checks.records import same_fingerprint
from montecarlo.running.streams import open_stream, runs_fingerprint
from montecarlo.samplers.simulation import MAX_REPS
from montecarlo.storage import store


def replay(
    cell: Cell,
    result: store.Result,
    where: Mapping[str, Any],
    *,
    check: str | None = None,
    blocks: Iterable[int] | int | None = None,
    grid: Any = None,
) -> Any:
    """The simulated outcomes behind one check of a study: an `Outcome`, or a pair of them.

    `result` is a study or its file, and `where` gives the cell's coordinates, or is its scenario.
    `check` may be left out when all the cell's checks share their runs. `blocks` picks some of the
    blocks by number. A study whose grid holds objects needs that `grid`, since a file cannot hold
    them. The runs have times if the check had, and include those that `given` left out.
    """
    result = store.as_result(result)
    locate = _scenario if "scenarios" in result.attrs else _crossing
    here, point = locate(result, where)
    arguments, place = _arguments(result, point, grid), label(point.at)
    here = here if "check" in here.dims else here.expand_dims("check")
    simulated = here["check"].values[here["reps"].values > 0].tolist()
    if not simulated:
        raise StudyError(f"the cell at {place} has no stored runs")
    if check is None and len(set(here["runs_fingerprint"].sel(check=simulated).values)) == 1:
        check = simulated[0]
    check = validate.choice("check", check, simulated)
    stored = here.sel(check=check)

    # A dict measure's checks are named after it, so the longest name that fits comes first.
    entries = cell(**arguments)
    names = [name for name in entries if f"{check}: ".startswith(f"{name}: ")]
    current = entries[max(names, key=len)] if names else None
    if not isinstance(current, Check):
        raise StudyError(f"the cell at {place} no longer has the check {check!r}")
    stream = open_stream(int(result.attrs["seed"]), key_of(point.at), current)
    if not same_fingerprint(runs_fingerprint(stream.block(0)), float(stored["runs_fingerprint"])):
        raise StudyError(f"the design or life of {check!r} no longer gives the stored runs")

    total = int(stored["reps"]) // stream.block_size
    numbers = (
        range(total)
        if blocks is None
        else np.ravel(list(blocks) if isinstance(blocks, Iterable) else blocks)
    )
    if not 0 < len(numbers) * stream.block_size <= MAX_REPS:
        raise ValueError(f"blocks must pick from 1 to {MAX_REPS // stream.block_size:,} blocks")
    if current.times:
        try:
            require_room(len(numbers) * stream.block_size, sum(s.lives for s in stream.samplers))
        except ValueError as error:
            raise ValueError(f"{str(error).partition(':')[0]}: pick some with blocks=") from None
    drawn = [stream.block(validate.count("blocks", n, 0, total - 1)) for n in numbers]
    samples = tuple(map(join, zip(*drawn, strict=True)))
    return samples[0] if len(samples) == 1 else samples


def _crossing(result: xr.Dataset, where: Mapping[str, Any]) -> tuple[xr.Dataset, Point]:
    """Selecting one value turns a dimension into a scalar, as it does a check's labels."""
    stored = json.loads(result.attrs.get("dimensions", "null"))
    dimensions = (
        [str(name) for name in result.coords if name != "check"] if stored is None else stored
    )
    if set(where) != set(dimensions) or not all(
        name in result.coords and where[name] in result[name].values.ravel().tolist()
        for name in dimensions
    ):
        raise validate.invalid("where", where, f"one stored value for each of {dimensions}")
    here = result.sel({name: where[name] for name in dimensions if name in result.dims})
    return here, Point(dict(where), {})


def _scenario(result: xr.Dataset, where: Mapping[str, Any]) -> tuple[xr.Dataset, Point]:
    scenarios = json.loads(result.attrs["scenarios"])
    wanted = set(key_of(shown(where)))
    keys = {n: set(key_of(scenarios[n])) for n in result[SCENARIO].values.ravel().tolist()}
    whole = [n for n, key in keys.items() if key == wanted]
    found = whole or [n for n, key in keys.items() if wanted <= {*key, (SCENARIO, str(n))}]
    if len(found) != 1:
        raise validate.invalid("where", where, "one stored scenario, by its values or its number")
    here = result.sel({SCENARIO: found[0]}) if SCENARIO in result.dims else result
    given = {name: value for name, value in where.items() if name != SCENARIO}
    at = scenarios[found[0]]
    # A coordinate's text cannot stand in for the object that it describes.
    return here, Point(at, {n: v for n, v in given.items() if not isinstance(v, str)})


def _arguments(result: xr.Dataset, point: Point, grid: Any) -> dict[str, Any]:
    if grid is not None:
        if (found := points(as_grid(grid)).get(key_of(point.at))) is None:
            raise ValueError(f"grid has no cell at {label(point.at)}")
        return found.arguments
    named = json.loads(result.attrs.get("named", "[]"))
    if lacking := [name for name in named if name not in point.arguments]:
        raise ValueError(f"a study stores only names for {lacking[0]!r}: pass its grid as grid=")
    return point.at | point.arguments
