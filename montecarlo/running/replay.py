"""Drawing again the very runs behind a stored number."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from analytic import validate
from analytic.naming import public
from analytic.outcome import Outcome
from montecarlo.checks.check import Cell, Check, StudyError
from montecarlo.checks.grid import key_of, label
from montecarlo.checks.records import same_fingerprint
from montecarlo.running.streams import open_stream, runs_fingerprint
from montecarlo.samplers.simulation import MAX_REPS
from montecarlo.storage import store


@public
def replay(
    cell: Cell,
    result: store.Result,
    where: Mapping[str, Any],
    *,
    check: str | None = None,
    blocks: Iterable[int] | int | None = None,
) -> Any:
    """The simulated outcomes behind one check of a study: an `Outcome`, or a pair of them.

    `result` is a study or its file, and `where` gives the cell's coordinates. `check` may be left
    out when all the cell's checks share their runs. `blocks` picks some of the blocks by number.
    """
    result = store.as_result(result)
    dimensions = [str(name) for name in result.coords if name != "check"]
    result = result.expand_dims([name for name in result.coords if name not in result.dims])
    if set(where) != set(dimensions) or not all(where[n] in result[n].values for n in dimensions):
        raise validate.refusal("where", where, f"one stored value for each of {dimensions}")
    here = result.sel(dict(where))
    simulated = here["check"].values[here["reps"].values > 0].tolist()
    if not simulated:
        raise StudyError(f"the cell at {label(where)} has no stored runs")
    if check is None and len(set(here["setup"].sel(check=simulated).values)) == 1:
        check = simulated[0]
    stored = here.sel(check=validate.choice("check", check, simulated))

    current = cell(**where).get(str(check))
    if not isinstance(current, Check):
        raise StudyError(f"the cell at {label(where)} no longer has the check {check!r}")
    stream = open_stream(int(result.attrs["seed"]), key_of(where), current.samples)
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
    drawn = [stream.block(validate.count("blocks", n, 0, total - 1)) for n in numbers]
    samples = tuple(map(_joined, zip(*drawn, strict=True)))
    return samples[0] if len(samples) == 1 else samples


def _joined(parts: tuple[Outcome, ...]) -> Outcome:
    timed = parts[0].elapsed is not None
    return Outcome(
        np.concatenate([part.failures for part in parts]),
        np.concatenate([part.total_time for part in parts]),
        np.concatenate([part.elapsed for part in parts]) if timed else None,
    )
