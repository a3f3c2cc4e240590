"""The two jobs that workers do: open a cell, and simulate further blocks of it."""

import math
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.outcome import Outcome
from montecarlo.checks.check import Check
from montecarlo.checks.grid import Key, variable_name
from montecarlo.checks.identity import describe_measure, describe_setup
from montecarlo.checks.records import Record
from montecarlo.running.streams import Stream, fingerprint, open_stream, runs_fingerprint


@dataclass(frozen=True)
class Group:
    """Checks that share their runs. `parcel` holds their stream and measures."""

    names: tuple[str, ...]
    parcel: Any
    block_seconds: float


@dataclass(frozen=True)
class Opened:
    """A cell's records after one block, and what is needed to simulate more."""

    records: dict[str, Record]
    groups: list[Group]


@dataclass(frozen=True)
class Failure:
    message: str
    trace: str = ""


def attempt(job: Callable[..., Any], *arguments: Any) -> Any:
    """The job's result, or a `Failure`: an error in one cell must not cost the others' work."""
    try:
        return job(*arguments)
    except Exception as error:
        where = "".join(f"{note}: " for note in getattr(error, "__notes__", ()))
        return Failure(f"{where}{type(error).__name__}: {error}", traceback.format_exc())


def pack(value: Any, remote: bool) -> Any:
    """Bytes for another process, so that a scheduler never looks inside a user's objects."""
    return cloudpickle.dumps(value) if remote else value


def unpack(parcel: Any) -> Any:
    return cloudpickle.loads(parcel) if isinstance(parcel, bytes) else parcel


def open_cell(cell: Any, point: dict[str, Any], key: Key, seed: int) -> Opened:
    entries = unpack(cell)(**point)
    if not isinstance(entries, Mapping):
        raise validate.refusal("what the cell returns", entries, "a dict of names and Checks")
    records = {}
    for name, entry in entries.items():
        if not isinstance(name, str) or not name or "\0" in name:
            raise validate.refusal("the name of a check", name, "some text")
        if not isinstance(entry, Check | Mapping):
            raise validate.refusal(f"check {name!r}", entry, "a Check")
        records[name] = Record(notes=_notes(entry.notes if isinstance(entry, Check) else entry))
    groups = []
    for checks in _sharing_runs({n: c for n, c in entries.items() if isinstance(c, Check)}):
        stream = open_stream(seed, key, next(iter(checks.values())).samples)
        started = time.perf_counter()
        runs = stream.block(0)
        for name, check in checks.items():
            records[name] = _first_block(name, check, stream, runs)
        parcel = (stream, {name: check.measure for name, check in checks.items()})
        seconds = time.perf_counter() - started
        groups.append(Group(tuple(checks), pack(parcel, isinstance(cell, bytes)), seconds))
    return Opened(records, groups)


def run_blocks(
    parcel: Any, records: dict[str, Record], blocks: range
) -> dict[str, list[list[float]]]:
    """Each check's sums, block by block, so that the split into jobs cannot change a digit."""
    stream, measures = unpack(parcel)
    sums: dict[str, list[list[float]]] = {name: [] for name in records}
    for number in blocks:
        runs = stream.block(number)
        for name, record in records.items():
            values = _measured(name, measures[name], runs)
            if _kind(values) != record.kind:
                raise ValueError(
                    f"check {name!r} gave booleans in one block and numbers in another"
                )
            sums[name].append(_power_sums(name, values, record.centre))
    return sums


def _sharing_runs(checks: dict[str, Check]) -> list[dict[str, Check]]:
    """Equal setups draw equal runs anyway; grouping them saves drawing twice."""
    groups: dict[Any, dict[str, Check]] = {}
    for name, check in checks.items():
        try:
            group = groups.setdefault((describe_setup(check.samples), check.samples), {})
        except TypeError:  # a design that cannot be hashed
            group = groups.setdefault((id(check.design), id(check.life)), {})
        group[name] = check
    return list(groups.values())


def _first_block(name: str, check: Check, stream: Stream, runs: list[Outcome]) -> Record:
    values = _measured(name, check.measure, runs)
    exact = math.nan if check.exact is None else check.exact
    if values.dtype == bool and (exact < 0 or exact > 1):
        raise validate.refusal(f"exact of check {name!r}", exact, "a probability from 0 to 1")
    centre = 0.0 if values.dtype == bool else float(np.median(values))
    sum1, sum2, sum4 = _power_sums(name, values, centre)
    return Record(
        exact=exact,
        reps=stream.block_size,
        kind=_kind(values),
        setup=stream.setup,
        measure=describe_measure(check.measure),
        block_size=stream.block_size,
        centre=centre,
        sum1=sum1,
        sum2=sum2,
        sum4=sum4,
        runs_fingerprint=runs_fingerprint(runs),
        values_fingerprint=fingerprint(values),
        notes=_notes(check.notes),
    )


def _measured(name: str, measure: Callable[..., Any], runs: list[Outcome]) -> Array:
    try:
        given = measure(*runs)
    except Exception as error:
        error.add_note(f"check {name!r}")
        raise
    values, shape = np.asarray(given), runs[0].failures.shape
    if values.shape != shape or values.dtype.kind not in "biuf":
        raise ValueError(
            f"the measure of check {name!r} must give one boolean or number for each run, of "
            f"shape {shape}, got shape {values.shape} and type {values.dtype}"
        )
    if np.ma.is_masked(given) or not np.isfinite(values).all():
        raise ValueError(f"the measure of check {name!r} gave NaN, infinity or a masked value")
    return values


def _kind(values: Array) -> str:
    return "probability" if values.dtype == bool else "mean"


def _power_sums(name: str, values: Array, centre: float) -> list[float]:
    if values.dtype == bool:
        return [float(np.count_nonzero(values))] * 3
    gaps = values.astype(float) - centre
    if np.abs(gaps).max() > 1e60:
        raise ValueError(f"the measure of check {name!r} varies by more than 1e60: rescale it")
    squares = gaps * gaps
    return [float(gaps.sum()), float(squares.sum()), float((squares * squares).sum())]


def _notes(notes: Mapping[str, float]) -> dict[str, float]:
    return {
        variable_name("a note", name): validate.single(name, validate.numbers(name, value))
        for name, value in notes.items()
    }
