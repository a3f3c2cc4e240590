"""The two jobs that a worker does for a cell of a study.

`start_cell` calls the user's cell function, computes the exact values, and simulates the first
block of each check. `simulate_blocks` simulates further blocks, and returns their power sums.
"""

import functools
import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from analytic import validate
from analytic.arrays import Array
from montecarlo.checks.check import Check, exact_value, rng_parameter
from montecarlo.checks.grid import CellKey, as_coordinate, variable_name
from montecarlo.checks.identity import describe_measure, describe_setup
from montecarlo.checks.names import Labels
from montecarlo.checks.records import CONDITIONAL_SUFFIX, BlockSums, Record
from montecarlo.running.measures import (
    Measure,
    check_name,
    error_context,
    estimate_kind,
    power_sums,
)
from montecarlo.running.serialization import deserialize, serialize
from montecarlo.running.streams import Stream, fingerprint, open_stream, runs_fingerprint

# Nothing is saved within a block, and one with more lives than this takes over ten seconds.
_MAX_LIVES_PER_BLOCK = 10**9
# The search for a first run that meets `given` ends at either limit, after a second or two.
_MAX_SEARCH_BLOCKS, _MAX_SEARCH_LIVES = 10_000, 10**8
# Each run costs about as much as this many lives, besides its own.
_RUN_COST_IN_LIVES = 4

# One measure's records, by the keys of its dict. A measure that gives no dict has the key None.
_RecordsByKey: TypeAlias = dict[str | None, Record]


class ConditionTooRareError(ValueError):
    """The search for a run that meets `given` reached its limit."""


class CheckGroup(NamedTuple):
    """The checks of a cell that share their runs."""

    names: tuple[str, ...]
    # Their stream, and each check's measure and dict key; serialised if workers are remote.
    payload: Any
    block_seconds: float


class StartedCell(NamedTuple):
    """A cell's records after their first block, and what is needed to simulate more."""

    records: dict[str, Record]
    labels: Labels
    dict_keys: dict[str, str]
    groups: list[CheckGroup]


def start_cell(
    cell: Any, arguments: Any, key: CellKey, seed: int, reps: int, resumed: bool
) -> StartedCell:
    """Start the cell at `key`. A `resumed` cell ran before, so no limit on its cost applies."""
    remote = isinstance(cell, bytes)
    function, _ = _deserialize_once(cell) if remote else cell
    entries = _validated_entries(function(**deserialize(arguments)))
    checks = {name: entry for name, entry in entries.items() if isinstance(entry, Check)}
    records: dict[str, _RecordsByKey] = {
        name: {None: Record(notes=_validated_notes(entry))}
        for name, entry in entries.items()
        if not isinstance(entry, Check)
    }
    started = StartedCell({}, {}, {}, [])
    for group in _group_by_setup(checks):
        stream = open_stream(seed, key, next(iter(group.values())))
        measures = [
            Measure(name, check.measure, check.given, rng_parameter(check.measure) is not None)
            for name, check in group.items()
        ]
        first, seconds = _first_records(measures, stream, reps, resumed)
        records |= {name: _with_exact_values(name, group[name], first[name]) for name in group}
        sources = {check_name(m.name, k): (m, k) for m in measures for k in records[m.name]}
        payload = serialize((stream, sources), remote)
        started.groups.append(CheckGroup(tuple(sources), payload, seconds))

    for entry in entries:
        for dict_key, record in records[entry].items():
            if (name := check_name(entry, dict_key)) in started.records:
                raise ValueError(f"two checks are called {name!r}")
            started.records[name] = record
            if entry in checks:
                started.labels[name] = checks[entry].labels
            if dict_key is not None:
                started.dict_keys[name] = dict_key
    return started


def simulate_blocks(
    payload: Any, records: dict[str, Record], blocks: range
) -> dict[str, list[BlockSums]]:
    """Return each check's sums block by block, so that the split into jobs changes no digit."""
    stream, sources = deserialize(payload)
    names_by_measure: dict[str, list[str]] = {}
    for name in records:
        names_by_measure.setdefault(sources[name][0].name, []).append(name)
    sums: dict[str, list[BlockSums]] = {name: [] for name in records}
    for number in blocks:
        runs = stream.block(number)
        for names in names_by_measure.values():
            measure = sources[names[0]][0]
            values = measure.values(runs, measure.selection(runs), stream, number)
            no_new_key = all(check_name(measure.name, key) in sources for key in values)
            if values and not (no_new_key and all(sources[name][1] in values for name in names)):
                raise ValueError(f"check {measure.name!r} gave other keys in a later block")
            for name in names:
                sums[name].append(_block_sums(name, values.get(sources[name][1]), records[name]))
    return sums


# A worker keeps the cell function, so that the script's caches last from one cell to the next.
_deserialize_once = functools.lru_cache(maxsize=1)(deserialize)


def _validated_entries(entries: Any) -> Mapping[str, Check | Mapping[str, float]]:
    if not isinstance(entries, Mapping):
        raise validate.invalid("what the cell returns", entries, "a dict of names and Checks")
    for name, entry in entries.items():
        if not isinstance(name, str) or not as_coordinate(name):
            raise validate.invalid("the name of a check", name, "some text, valid in UTF-8")
        if not isinstance(entry, Check | Mapping):
            raise validate.invalid(f"check {name!r}", entry, "a Check")
    return entries


def _validated_notes(notes: Mapping[str, float]) -> dict[str, float]:
    return {
        variable_name("a note", name): validate.single(name, validate.numbers(name, value))
        for name, value in notes.items()
    }


def _group_by_setup(checks: dict[str, Check]) -> list[dict[str, Check]]:
    """Group the checks that would draw the same runs, so that those are drawn only once."""
    groups: dict[Any, dict[str, Check]] = {}
    for name, check in checks.items():
        options = (check.times, check.block)
        try:
            group = groups.setdefault((describe_setup(check.samples), check.samples, options), {})
        except TypeError:  # a design that cannot be hashed
            group = groups.setdefault((id(check.design), id(check.life), options), {})
        group[name] = check
    return list(groups.values())


def _first_records(
    measures: list[Measure], stream: Stream, reps: int, resumed: bool
) -> tuple[dict[str, _RecordsByKey], float]:
    """Simulate until each measure has had a run. Return the records, and the seconds of a block."""
    size, lives = stream.block_size, stream.sampler.lives
    if size * lives > _MAX_LIVES_PER_BLOCK and not resumed:
        allowed = f"at most {int(_MAX_LIVES_PER_BLOCK / lives):,} for runs of {lives:,.0f} lives"
        raise validate.invalid(f"block of check {measures[0].name!r}", size, allowed)
    affordable = math.inf if resumed else _MAX_SEARCH_LIVES / (lives + _RUN_COST_IN_LIVES)
    blocks = min(math.ceil(min(reps, affordable) / size), _MAX_SEARCH_BLOCKS)
    records: dict[str, _RecordsByKey] = {}
    slowest = 0.0
    for number in range(blocks):
        start_time = time.perf_counter()
        runs = stream.block(number)
        if number == 0:
            empty = Record(block_size=size, runs_fingerprint=runs_fingerprint(runs))
        for measure in measures:
            selected = measure.selection(runs)
            setup = stream.setup + CONDITIONAL_SUFFIX * (measure.given is not None)
            record = empty._replace(setup=setup, reps=(number + 1) * size)
            records[measure.name] = {
                key: _with_first_values(check_name(measure.name, key), record, values, selected)
                for key, values in measure.values(runs, selected, stream, number).items()
            }
        slowest = max(slowest, time.perf_counter() - start_time)
        if not (measures := [measure for measure in measures if not records[measure.name]]):
            return records, slowest
    raise (ConditionTooRareError if blocks * size < reps else ValueError)(
        f"given of check {measures[0].name!r} is true in none of {blocks * size:,} runs, so there "
        "is nothing to estimate"
    )


def _with_first_values(name: str, record: Record, values: Array, selected: Array | None) -> Record:
    centre = 0.0 if values.dtype == bool else float(np.median(values))
    used, sum1, sum2, sum4 = power_sums(name, values, centre)
    return record._replace(
        used=used,
        kind=estimate_kind(values),
        centre=centre,
        sum1=sum1,
        sum2=sum2,
        sum4=sum4,
        values_fingerprint=fingerprint(values)
        + (0 if selected is None else fingerprint(~selected)),
    )


def _with_exact_values(name: str, check: Check, records: _RecordsByKey) -> _RecordsByKey:
    """Add to a check's records their exact values, its notes and the text of its measure."""
    with error_context(f"exact of check {name!r}"):
        exact = exact_value(check)
    by_key: dict[str | None, float | None]
    if isinstance(exact, Mapping):
        by_key = {str(key): value for key, value in exact.items()}
        if extra := [key for key in by_key if key not in records]:
            raise ValueError(
                f"exact of check {name!r} has the key {extra[0]!r}, and its measure has not"
            )
    else:
        by_key = dict.fromkeys(records, exact)
    text, notes, completed = describe_measure(check.measure), _validated_notes(check.notes), {}
    for key, record in records.items():
        value = math.nan if (value := by_key.get(key)) is None else value
        if record.kind == "probability" and (value < 0 or value > 1):
            role = f"exact of check {check_name(name, key)!r}"
            raise validate.invalid(role, value, "a probability from 0 to 1")
        completed[key] = record._replace(exact=value, measure=text, notes=notes)
    return completed


def _block_sums(name: str, values: Array | None, record: Record) -> BlockSums:
    if values is None:
        return 0, 0.0, 0.0, 0.0
    if estimate_kind(values) != record.kind:
        raise ValueError(f"check {name!r} gave booleans in one block and numbers in another")
    return power_sums(name, values, record.centre)
