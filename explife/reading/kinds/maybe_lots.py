"""Signs that rows are lots and not lives. Each raises a question."""

import re

import numpy as np

from explife.reading import columns, names
from explife.reading.cells.status import code_of
from explife.reading.kinds.entries import Entries
from explife.reading.kinds.lots import OUT_OF
from explife.reading.request import NONE, Choice, Doubt, Reading


def ask_if_tallied(reading: Reading) -> None:
    """A column that counts failures, by its name or its form, is never left out in silence."""
    table = reading.table
    coded = reading.asked.failed is not None and "status" not in reading.roles
    if "failure_count" in reading.roles or coded:
        return
    for column in reading.free():
        name, sample = table.names[column], table.sample(column)
        out_of = sample and all(map(OUT_OF.fullmatch, sample))
        if out_of and not any(int(re.split(r"\D", cell)[0]) == 0 for cell in sample):
            out_of = bool(re.search("fail|rej|result|ss", name.lower()))  # else 3/2024 is a month
        whole = columns.holds_integers(table, column)
        many = whole and not {code_of(cell) for cell in sample} <= {"0", "1"}
        # 1 and 2 under "Failed" are more likely codes.
        flag_name = names.plain_name(name) in ("failed", "fail", "failure", "rejected", "defective")
        beyond_codes = many and not {code_of(cell) for cell in sample} <= {"1", "2"}
        counted = (
            (whole or not sample)
            and names.counts_failures(name)
            and not _only_a_remark(reading, column, many)
        )
        if out_of or counted or (flag_name and beyond_codes):
            raise _doubt(
                reading,
                column,
                "counts failures, so a row is not one life",
                as_flag=not many and not out_of,
            )


def _only_a_remark(reading: Reading, column: int, many: bool) -> bool:
    """Beside one unit's own status, a tally matters only if it shows repeated failures."""
    others = [reading.table.names[i] for i in reading.free() if i != column]
    if reading.roles.get("count") is not None or set(columns.could_be_counts(reading)) - {column}:
        return False
    named = any(names.plain_name(name) in names.STATUS for name in others)
    return reading.roles.get("status") is not None or (named and not many)


def ask_if_likely(reading: Reading, found: Entries) -> None:
    """Rows read as lives may be lots after all."""
    asked = reading.asked
    if "failure_count" in asked.columns or "status" in asked.columns or asked.failed is not None:
        return
    status, count = reading.roles.get("status"), reading.roles.get("count")
    if status is None:
        _ask_of_unnamed_tallies(reading, found)
    elif count is None:
        _ask_of_unnamed_sizes(reading, status, found)
    else:
        _ask_of_flags(reading, status, found)


def _ask_of_unnamed_tallies(reading: Reading, found: Entries) -> None:
    """With no status every unit failed, which is seldom true of a lot or a site."""
    table, unknown = reading.table, columns.unexplained_integers(reading)
    if not unknown or not found.failed.all():
        return
    if found.counts.max() > 1:
        for column in unknown:
            cells = zip(table.columns[column], found.counts[:10_000].tolist(), strict=False)
            if all(_at_most(cell, units) for cell, units in cells):
                raise _doubt(reading, column, "could count the failures in each lot")
    elif len(table.lines) > 1 and _one_row_each(reading, names.is_lot, names.is_place):
        raise _doubt(reading, unknown[-1], "could count the failures in each row")


def _ask_of_unnamed_sizes(reading: Reading, status: int, found: Entries) -> None:
    table, sizes = reading.table, columns.unexplained_integers(reading)
    if not sizes or "count" in reading.asked.columns or not _may_tally(reading, status):
        return
    if not _one_row_each(reading, names.is_lot):
        # A lot with a failure ran as long as one with none, and its size is called "Boards".
        tied = np.isin(found.times[found.failed], found.times[~found.failed]).any()
        sizes = [
            i
            for i in sizes
            if (tied or not found.failed.any()) and names.plain_name(table.names[i]).endswith("s")
        ]
    if sizes:
        sized = [{"failure_count": table.names[status], "count": table.names[i]} for i in sizes[:3]]
        question = f"column {table.title(sizes[0])} could be the size of each lot"
        raise Doubt(question, *sized, {"count": NONE})


def _ask_of_flags(reading: Reading, status: int, found: Entries) -> None:
    """A 1 beside a count of 77 is one failure in a lot, or 77 in grouped lives."""
    table, tally = reading.table, _may_tally(reading, status)
    lots = (found.counts[found.failed] > 1).any() and (
        _one_row_each(reading, names.is_lot, names.is_group) or _sized_like_lots(found)
    )
    if tally and (lots or _inspected_again(reading, found)):
        question = "could count each lot's failures, or say that a whole row failed"
        raise _doubt(reading, status, question, as_flag=True)
    if lots and {code_of(cell) for cell in table.sample(status)} & {"pass", "passed", "p", "ok"}:
        raise Doubt(
            f"column {table.title(status)} could be a verdict on a whole lot, which does not "
            "say how many failed: add a column that does, or confirm that they all failed",
            {"status": table.names[status]},
        )


def _may_tally(reading: Reading, status: int) -> bool:
    name = reading.table.names[status]
    if names.names_survivors(name) or not columns.holds_integers(reading.table, status):
        return False
    return names.names_failures(name) or _one_row_each(reading, names.is_lot)


def _inspected_again(reading: Reading, found: Entries) -> bool:
    """The same many survivors of one lot appear at two times."""
    table = reading.table
    rows = np.flatnonzero(~found.failed & (found.counts >= 5))[:10_000]
    for column in (i for i in reading.free()[:50] if names.is_lot(table.names[i])):
        seen = {(table.columns[column][row], found.counts[row], found.times[row]) for row in rows}
        if len({entry[:2] for entry in seen}) < len(seen):
            return True
    return False


def _at_most(cell: str, units: int) -> bool:
    return not code_of(cell).isdecimal() or int(code_of(cell)[:20]) <= units


def _one_row_each(reading: Reading, *kinds: names.Test) -> bool:
    """Whether a column with a name of one of these kinds never repeats."""
    table = reading.table
    return any(
        any(kind(table.names[i]) for kind in kinds)
        and len(set(table.columns[i])) == len(table.lines)
        for i in (*reading.free(), reading.roles.get("group"))
        if i is not None
    )


def _sized_like_lots(found: Entries) -> bool:
    """In grouped lives, failures come a few at a time, and before the many survivors leave."""
    failed, spared = found.counts[found.failed], found.counts[~found.failed]
    if not spared.size:
        return bool(failed.min() >= 10)
    if (
        spared.size == 1 < failed.size
        and found.times[found.failed].max() < found.times[~found.failed][0]
    ):
        return False
    alike = found.counts.min() == found.counts.max()
    return bool(alike or np.median(failed) >= max(5, np.median(spared) / 4))


def _doubt(reading: Reading, column: int, problem: str, *, as_flag: bool = False) -> Doubt:
    table = reading.table
    name = table.names[column]
    if names.counts_survivors(name):
        question = f"column {table.title(column)} could count survivors: add a column of failures"
        return Doubt(question, {"failure_count": NONE})
    choices: list[Choice] = [{"failure_count": name}]
    times = [i for i in range(len(table.names)) if names.mentions_time(table.names[i])]
    if "time" not in reading.asked.columns:
        choices += [{"failure_count": name, "exposure": table.names[i]} for i in times[:2]]
    if as_flag:
        flag = names.plain_name(name) in names.FAILURE_FLAGS
        choices.append({"status": name} if flag else {"status": name, "failed": "1"})
    else:
        choices.append({"failure_count": NONE})
    if len(table.names) == 2:  # a table of frequencies
        choices.insert(-1, {"count": name})
    return Doubt(f"column {table.title(column)} {problem}", *choices)
