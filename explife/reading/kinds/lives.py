"""Tables of lives, in four layouts.

- Plain: each row has a time, and perhaps a status and a count of equal units.
- Bounds: each row has a lower and an upper bound, which are equal for a failure.
- Side by side: one column lists the failures' times, and another the survivors'.
- Wide: each column lists the times of one group.
"""

import numpy as np

from analytic import validate
from analytic.arrays import Array
from explife.reading import columns, limits, names
from explife.reading.cells.dates import holds_dates
from explife.reading.cells.numbers import NOT_RIGHT_CENSORED, read_counts
from explife.reading.cells.status import FLAG_VALUES, read_status, status_code
from explife.reading.cells.times import TimeColumn, read_times, set_time_unit
from explife.reading.patterns import looks_missing
from explife.reading.state import NONE, STRESS_ROLES, Entries, Reading
from explife.reading.table import tidy_label

# These roles do not say which layout a table has.
NEUTRAL_ROLES = {"group", "count", "mode", "follow_up", *STRESS_ROLES}
# A row of totals that was typed in may be rounded to this relative accuracy.
_TOTAL_RTOL = 1e-6
_is_row_number = names.matching(r"^(|row ?names?|index|row|no|nr|unnamed \d+)$")
_is_unfailed = names.matching(r"\b(surviv|running|(un|not |non )fail|run ?outs?\b)")


def read_lives(reading: Reading) -> Entries:
    """The plain layout."""
    table, column = reading.table, columns.time_column(reading)
    times, counts = read_time_column(reading), read_unit_counts(reading)
    status = columns.status_column(reading, times.marked.any())
    if status is not None:
        failed = read_status(reading, status)
        table.refuse(failed & times.marked, column, "is marked censored, but failed")
    else:
        failed = failed_unless_marked(reading, times.marked)
        if (
            failed.all()
            and "status" not in reading.options
            and names.mentions_survivors(table.names[column])
        ):
            raise ValueError(
                f"column {table.title(column)} seems to hold survivors' times: add a status "
                f"column, or if they are failures give {NONE!r} for {names.option('status')}"
            )
    return Entries("life", np.arange(len(failed)), times.values, failed, counts)


def read_time_column(reading: Reading) -> TimeColumn:
    column = columns.time_column(reading)
    times = read_times(reading, column)
    refuse_unlabelled_total(reading, column, times.values)
    reading.note(
        f"Times from column {reading.table.title(column)}, {set_time_unit(reading, times)}."
    )
    return times


def read_unit_counts(reading: Reading) -> Array:
    """The units in each row."""
    if (column := columns.count_column(reading)) is None:
        return np.ones(len(reading.table.lines), np.int64)
    counts = read_counts(reading, column, "units")
    if not counts.any():
        raise validate.invalid("the sum of the counts", 0, f"from 1 to {limits.MAX_UNITS:,}")
    reading.note(f"Units in each row from column {reading.table.title(column)}.")
    return counts


def failed_unless_marked(reading: Reading, marked: Array) -> Array:
    """The failures of a table with no status column."""
    reading.refuse_options(
        f"without a status column: name it with {names.option('status')}", "failed"
    )
    reading.note(
        "No status column: a time marked +, * or > survived, and any other failed."
        if marked.any()
        else "No status column and no marks: every unit failed."
    )
    return ~marked


def refuse_unlabelled_total(reading: Reading, column: int, values: Array) -> None:
    """Refuse a last row that sums the others, and that alone has a blank in some column."""
    is_sum = len(values) > 2 and np.isclose(values[-1], values[:-1].sum(), _TOTAL_RTOL, 0)
    if is_sum and any(not cells[-1] and all(cells[:-1]) for cells in reading.table.columns):
        raise reading.table.error(-1, column, "is the sum of the others: remove the row")


def find_bounds(reading: Reading) -> tuple[int, int] | None:
    """The columns of the lower and upper bounds, if they are all that there is to read.

    In any layout, a row whose two bounds differ is interval-censored, and is refused.
    """
    table, roles = reading.table, reading.roles

    def named(*tests: names.NameTest) -> list[int]:
        return [
            i
            for i, name in enumerate(table.names)
            if any(test(name) for test in tests)
            and columns.holds_times(table, i)
            and not holds_dates(table, i)
        ]

    has_status = reading.has("status") or any(map(names.is_status, table.names))
    lower, upper = named(names.is_lower_bound), named(names.is_upper_bound)
    starts, ends = named(names.is_start), named(names.is_end)
    if starts and ends and not (lower or has_status or "time" in roles):
        # With open ends or counts of units, "Start" and "End" are the times of inspections.
        cells = {*table.columns[starts[0]], *table.columns[ends[0]]}
        if any(map(_is_open, cells)) or named(names.may_be_count, names.counts_failures):
            lower, upper = starts, ends
    for end in (upper or named(names.is_time))[:1]:
        for column in lower:
            # Beside a column of times, a blank "Last inspected" says that the time is exact.
            differ = [
                bool(low or upper) and not _is_open(high) and status_code(low) != status_code(high)
                for low, high in zip(table.columns[column], table.columns[end], strict=True)
            ]
            table.refuse(differ, column, f"makes the row {NOT_RIGHT_CENSORED}")
    free = not has_status and "status" not in roles
    if lower and upper and free and roles.get("time", lower[0]) == lower[0]:
        return lower[0], upper[0]
    return None


def read_bounds(reading: Reading, lower: int, upper: int) -> Entries:
    reading.refuse_options("beside two bounds", "failed")
    reading.roles.update(time=lower, upper_bound=upper)
    times = read_time_column(reading).values
    failed = np.array([not _is_open(cell) for cell in reading.table.columns[upper]])
    title = reading.table.title(upper)
    reading.note(f"A row failed if column {title} has the same time, and survived if it is open.")
    return Entries("life", np.arange(len(failed)), times, failed, read_unit_counts(reading))


def _is_open(bound: str) -> bool:
    return looks_missing(bound) or status_code(bound) in ("-1", "\u221e")


def find_side_by_side(reading: Reading) -> tuple[int, int] | None:
    """The columns of the failures' times and of the survivors', if the table has that layout."""
    table = reading.table
    if reading.roles.keys() - NEUTRAL_ROLES or "failed" in reading.options:
        return None

    def named(*tests: names.NameTest) -> set[int]:
        return {i for i in reading.unused(*tests) if columns.holds_times(table, i)}

    survivors = named(names.mentions_survivors, _is_unfailed)
    failures = named(names.mentions_failures) - survivors
    if (len(failures), len(survivors)) != (1, 1) or named(
        columns.mentions_any_time
    ) - failures - survivors:
        return None
    first, second = pair = failures.pop(), survivors.pop()
    # "Failure time, Censored" is a time and its flag, and "Failed, Survived" may be two counts.
    codes = columns.sample_codes(table, second)
    no_gaps = not any(map(looks_missing, {*table.columns[first], *table.columns[second]}))
    like_flags_or_counts = (
        codes <= FLAG_VALUES
        or "0" in (*codes, *table.columns[first])
        or names.is_time(table.names[first]) != names.is_time(table.names[second])
    )
    return None if codes <= {"0", "1"} or (no_gaps and like_flags_or_counts) else pair


def read_side_by_side(reading: Reading, failures: int, survivors: int) -> Entries:
    table = reading.table
    reading.roles.update(time=failures, survivors=survivors)
    counts = read_unit_counts(reading)
    pair = [read_times(reading, i, skip=looks_missing) for i in (failures, survivors)]
    times = np.array([one.values for one in pair])
    filled = ~np.isnan(times)
    # Two unrelated lists have gaps only at their ends, and no other column that describes a row.
    describing = {*reading.unused()} - {*reading.unused(_is_row_number)}
    unrelated = (np.diff(filled * 1) <= 0).all() and not reading.has("count")
    unrelated &= all(len(set(table.columns[i])) == 1 for i in describing)
    if not unrelated and not reading.has("group"):
        problem = "stands beside a failure's time: give each unit one time, or name the column with"
        table.refuse(filled.all(axis=0), survivors, f"{problem} {names.option('time')}")
    table.refuse(pair[0].marked, failures, "is marked censored, but failed")
    reading.note(
        f"Each time is a life, {set_time_unit(reading, *pair)}: failures in column "
        f"{table.title(failures)}, and survivors in {table.title(survivors)}."
    )
    side, rows = np.nonzero(filled)
    return Entries("life", rows, times[filled], side == 0, counts[rows])


def read_wide(reading: Reading) -> Entries:
    table = reading.table
    if not table.has_header:
        raise ValueError("wide data need a header of labels that are not plain numbers")
    first = int(columns.is_row_index(table, 0))
    used = [i for i in range(first, len(table.names)) if any(table.columns[i])]
    if not used:
        raise ValueError("there are no data: no column holds times")
    limits.check(len(used), limits.MAX_GROUPS, "groups")
    groups: dict[str, TimeColumn] = {}
    for column in used:
        label = tidy_label(table.names[column])
        if (
            label in groups
            or not label
            or names.is_status_or_count(label)
            or names.mentions_survivors(label)
        ):
            raise ValueError(
                "wide data need a distinct group label for each column, and + after a survivor's "
                f"time; got the label {label[:60]!r}"
            )
        groups[label] = read_times(reading, column, skip="".__eq__)
        reading.roles[f"group {label}"] = column
    # A label such as "Day" is no unit, so the unit is known only if every column gives one.
    known = (
        groups.values()
        if sum(bool(one.unit) for one in groups.values()) > 1 or len(used) == 1
        else ()
    )
    reading.note(f"Each column is one group's lives, {set_time_unit(reading, *known)}.")
    times = np.array([one.values for one in groups.values()])
    group, rows = filled = np.nonzero(~np.isnan(times))
    failed = failed_unless_marked(
        reading, np.array([one.marked for one in groups.values()])[filled]
    )
    return Entries(
        "life", rows, times[filled], failed, np.ones_like(rows), groups=([*groups], group)
    )
