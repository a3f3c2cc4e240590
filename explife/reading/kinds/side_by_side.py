"""One column lists the failures' times, and another the survivors'."""

import re

import numpy as np

from explife.reading import names
from explife.reading.cells.status import FLAG_VALUES, code_of
from explife.reading.cells.times import read_times, stated_unit
from explife.reading.kinds import lives
from explife.reading.kinds.entries import Entries
from explife.reading.request import Reading
from explife.reading.shapes import looks_like_time, looks_missing

_NUMBERING = re.compile(r"|row ?names?|index|row|no|nr|unnamed \d+")
_SPARED = re.compile(r"\b(surviv|running|(un|not |non )fail|run ?outs?\b)")


def _lists_survivors(name: str) -> bool:
    return names.names_survivors(name) or bool(_SPARED.search(names.plain_name(name)))


def apply(reading: Reading) -> bool:
    table = reading.table
    if reading.roles.keys() - {"group", "count"} or reading.asked.failed is not None:
        return False
    timed = [i for i in reading.free() if any(map(looks_like_time, table.sample(i)))]
    survivors = [i for i in timed if _lists_survivors(table.names[i])]
    failures = [i for i in timed if names.names_failures(table.names[i]) and i not in survivors]
    others = [i for i in timed if i not in survivors + failures]
    if (len(failures), len(survivors)) != (1, 1) or any(
        names.mentions_time(table.names[i]) or names.may_be_time(table.names[i]) for i in others
    ):
        return False
    # "Failure time, Censored" is a time and its flag, and "Failed, Survived" may be two counts.
    codes = {code_of(cell) for cell in table.sample(survivors[0])}
    pair = failures + survivors
    whole = not any(looks_missing(cell) for i in pair for cell in set(table.columns[i]))
    if whole and (codes <= FLAG_VALUES or "0" in codes or "0" in table.columns[failures[0]]):
        return False
    if codes <= {"0", "1"} or (
        whole and names.is_time(table.names[pair[0]]) != names.is_time(table.names[pair[1]])
    ):
        return False
    reading.roles["time"], reading.roles["survivors"] = pair
    return True


def read(reading: Reading) -> Entries:
    table = reading.table
    first, second = pair = [reading.roles["time"] or 0, reading.roles["survivors"] or 0]
    filled = [np.array([not looks_missing(cell) for cell in table.columns[i]]) for i in pair]
    units = lives.counts(reading)
    # Two lists have gaps only at their ends, and nothing else that describes a row.
    describing = [
        i
        for i in reading.free()
        if not _NUMBERING.fullmatch(names.plain_name(table.names[i]))
        and len(set(table.columns[i])) > 1
    ]
    lists = (
        all((np.diff(one * 1) <= 0).all() for one in filled)
        and not describing
        and reading.roles["count"] is None
    )
    if (both := filled[0] & filled[1]).any() and not lists and "group" not in reading.roles:
        problem = (
            "stands beside a failure's time: give each unit one time, or name the column with "
            f"{names.option('time')}"
        )
        raise table.fault(int(np.argmax(both)), second, problem)
    rows = [np.flatnonzero(one) for one in filled]
    found = [read_times(reading, i, its.tolist()) for i, its in zip(pair, rows, strict=True)]
    stated = [times.unit or stated_unit(reading, i) for i, times in zip(pair, found, strict=True)]
    if stated[0] != stated[1] and all(stated):
        raise ValueError(
            f"the failures are in {stated[0]} and the survivors in {stated[1]}: use one unit"
        )
    if found[0].marked.any():
        raise table.fault(
            rows[0][np.argmax(found[0].marked)], first, "is marked censored, but failed"
        )
    reading.note(
        f"Each time is a life, {found[0].in_unit}: failures in column {table.title(first)}, and "
        f"survivors in {table.title(second)}."
    )
    source = np.concatenate(rows)
    failed = np.arange(len(source)) < len(rows[0])
    return Entries(
        "life", source, np.concatenate([one.values for one in found]), failed, units[source]
    )
