"""The two jobs that workers do: open a cell, and simulate further blocks of it."""

import functools
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array
from montecarlo.checks.check import Check, exact_of
from montecarlo.checks.grid import Key, Plain, variable_name
from montecarlo.checks.identity import describe_measure, describe_setup
from montecarlo.checks.records import CONDITIONAL, Record
from montecarlo.running.measures import Measure, check_name, kind_of, naming, power_sums
from montecarlo.running.parcels import pack, unpack
from montecarlo.running.streams import Stream, fingerprint, open_stream, runs_fingerprint

# How far to look for a first run that meets `given`.
_MOST_EMPTY_BLOCKS = 10_000


@dataclass(frozen=True)
class Group:
    """Checks that share their runs. `parcel` holds their stream, and each one's measure and key."""

    names: tuple[str, ...]
    parcel: Any
    block_seconds: float


@dataclass(frozen=True)
class Opened:
    """A cell's records after their first runs, and what is needed to simulate more."""

    records: dict[str, Record]
    labels: dict[str, Mapping[str, Plain]]
    keys: dict[str, str]
    groups: list[Group]


def open_cell(cell: Any, arguments: Any, key: Key, seed: int, reps: int) -> Opened:
    remote = isinstance(cell, bytes)
    function, _ = _unpack_once(cell) if remote else cell
    entries = _entries(function(**unpack(arguments)))
    checks = {name: entry for name, entry in entries.items() if isinstance(entry, Check)}
    made: dict[str, dict[str | None, Record]] = {
        name: {None: Record(notes=_notes(entry))}
        for name, entry in entries.items()
        if not isinstance(entry, Check)
    }
    groups = []
    for shared in _sharing_runs(checks):
        stream = open_stream(seed, key, next(iter(shared.values())))
        measures = [Measure.of(name, check) for name, check in shared.items()]
        first, seconds = _first_records(measures, stream, reps)
        parts: dict[str, tuple[Measure, str | None]] = {}
        for measure in measures:
            made[measure.name] = _described(measure, shared[measure.name], first[measure.name])
            parts |= {
                check_name(measure.name, part): (measure, part) for part in made[measure.name]
            }
        groups.append(Group(tuple(parts), pack((stream, parts), remote), seconds))

    opened = Opened({}, {}, {}, groups)
    for entry in entries:
        for part, record in made[entry].items():
            if (name := check_name(entry, part)) in opened.records:
                raise ValueError(f"two checks are called {name!r}")
            opened.records[name] = record
            if entry in checks:
                opened.labels[name] = checks[entry].labels
            if part is not None:
                opened.keys[name] = part
    return opened


def run_blocks(
    parcel: Any, records: dict[str, Record], blocks: range
) -> dict[str, list[list[float]]]:
    """Each check's sums, block by block, so that the split into jobs cannot change a digit."""
    stream, parts = unpack(parcel)
    wanted: dict[str, list[str]] = {}
    for name in records:
        wanted.setdefault(parts[name][0].name, []).append(name)
    sums: dict[str, list[list[float]]] = {name: [] for name in records}
    for number in blocks:
        runs = stream.block(number)
        for names in wanted.values():
            measure = parts[names[0]][0]
            found = measure.values(runs, measure.chosen(runs), stream, number)
            steady = all(check_name(measure.name, key) in parts for key in found)
            if found and not (steady and all(parts[name][1] in found for name in names)):
                raise ValueError(f"check {measure.name!r} gave other keys in a later block")
            for name in names:
                sums[name].append(_block_sums(name, found.get(parts[name][1]), records[name]))
    return sums


# A study's cached functions then keep their values from one cell to the next.
_unpack_once = functools.lru_cache(maxsize=1)(unpack)


def _entries(entries: Any) -> Mapping[str, Check | Mapping[str, float]]:
    if not isinstance(entries, Mapping):
        raise validate.invalid("what the cell returns", entries, "a dict of names and Checks")
    for name, entry in entries.items():
        if not isinstance(name, str) or not name or "\0" in name:
            raise validate.invalid("the name of a check", name, "some text")
        if not isinstance(entry, Check | Mapping):
            raise validate.invalid(f"check {name!r}", entry, "a Check")
    return entries


def _sharing_runs(checks: dict[str, Check]) -> list[dict[str, Check]]:
    """Equal setups draw equal runs anyway; grouping them saves drawing twice."""
    groups: dict[Any, dict[str, Check]] = {}
    for name, check in checks.items():
        drawn = (check.times, check.block)
        try:
            group = groups.setdefault((describe_setup(check.samples), check.samples, drawn), {})
        except TypeError:  # a design that cannot be hashed
            group = groups.setdefault((id(check.design), id(check.life), drawn), {})
        group[name] = check
    return list(groups.values())


def _first_records(
    measures: list[Measure], stream: Stream, reps: int
) -> tuple[dict[str, dict[str | None, Record]], float]:
    """Each measure's records up to its first block with a run in it, and a block's seconds."""
    found: dict[str, dict[str | None, Record]] = {}
    slowest = 0.0
    for number in range(min(math.ceil(reps / stream.block_size), _MOST_EMPTY_BLOCKS)):
        started = time.perf_counter()
        runs = stream.block(number)
        if number == 0:
            blank = Record(block_size=stream.block_size, runs_fingerprint=runs_fingerprint(runs))
        for measure in measures:
            chosen = measure.chosen(runs)
            setup = stream.setup + CONDITIONAL * (measure.given is not None)
            start = replace(blank, setup=setup, reps=(number + 1) * stream.block_size)
            found[measure.name] = {
                key: _started(check_name(measure.name, key), start, values, chosen)
                for key, values in measure.values(runs, chosen, stream, number).items()
            }
        slowest = max(slowest, time.perf_counter() - started)
        if not (measures := [measure for measure in measures if not found[measure.name]]):
            return found, slowest
    raise ValueError(
        f"given of check {measures[0].name!r} is true in none of {start.reps:,} runs, so there is "
        "nothing to estimate"
    )


def _started(name: str, start: Record, values: Array, chosen: Array | None) -> Record:
    centre = 0.0 if values.dtype == bool else float(np.median(values))
    _, sum1, sum2, sum4 = power_sums(name, values, centre)
    return replace(
        start,
        used=len(values),
        kind=kind_of(values),
        centre=centre,
        sum1=sum1,
        sum2=sum2,
        sum4=sum4,
        values_fingerprint=fingerprint(values) + (0 if chosen is None else fingerprint(~chosen)),
    )


def _described(
    measure: Measure, check: Check, records: dict[str | None, Record]
) -> dict[str | None, Record]:
    """The records, with their exact values and notes."""
    with naming(f"exact of check {measure.name!r}"):
        exact = exact_of(check)
    by_key: dict[str | None, float | None]
    if isinstance(exact, Mapping):
        by_key = {str(key): value for key, value in exact.items()}
        if extra := [key for key in by_key if key not in records]:
            raise ValueError(
                f"exact of check {measure.name!r} has the key {extra[0]!r}, and its measure has not"
            )
    else:
        by_key = dict.fromkeys(records, exact)
    text, notes, described = describe_measure(check.measure), _notes(check.notes), {}
    for key, record in records.items():
        value = math.nan if (value := by_key.get(key)) is None else value
        if record.kind == "probability" and (value < 0 or value > 1):
            name = f"exact of check {check_name(measure.name, key)!r}"
            raise validate.invalid(name, value, "a probability from 0 to 1")
        described[key] = replace(record, exact=value, measure=text, notes=notes)
    return described


def _block_sums(name: str, values: Array | None, record: Record) -> list[float]:
    if values is None:
        return [0.0] * 4
    if kind_of(values) != record.kind:
        raise ValueError(f"check {name!r} gave booleans in one block and numbers in another")
    return power_sums(name, values, record.centre)


def _notes(notes: Mapping[str, float]) -> dict[str, float]:
    return {
        variable_name("a note", name): validate.single(name, validate.numbers(name, value))
        for name, value in notes.items()
    }
