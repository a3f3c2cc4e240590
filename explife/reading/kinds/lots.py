"""Tables whose rows count failures, and do not say when they happened.

A lot is a number of units that all ran for one time, so its total time on test is their product.
An exposure is a row that gives its total time on test directly, as "Device hours" does.
"""

import re

import numpy as np

from analytic.arrays import Array
from explife.reading import columns, names
from explife.reading.cells.numbers import read_counts
from explife.reading.cells.status import read_status
from explife.reading.cells.times import read_times, set_time_unit
from explife.reading.kinds import lives
from explife.reading.life_data import RowKind
from explife.reading.state import Entries, Reading

# Qualification reports write 1/77 for one failure among 77 units.
FAILURES_OF_UNITS = re.compile(r"(\d{1,9}) ?(?:/|of|out of) ?(\d{1,9})")


def read_lots(reading: Reading) -> Entries:
    times, failures, units = read_lot_columns(reading)
    reading.table.refuse(
        failures > units,
        reading.roles["failure_count"] or 0,
        f"is more than the row's units: give the lots' sizes with {names.option('count')}, or "
        "each row's total time with --exposure",
    )
    reading.note("Each row is a lot. Every unit counts for the lot's full time, failed or not.")
    return split_rows("lot", (times, failures), (times, units - failures))


def split_rows(
    kind: RowKind,
    failures: tuple[Array, Array],
    survivors: tuple[Array, Array],
    units: Array | None = None,
) -> Entries:
    """Two entries for each row, from the times and counts of its failures and of its survivors."""
    times, counts = map(np.concatenate, zip(failures, survivors, strict=True))
    rows = np.arange(len(times) // 2)
    failed = np.repeat([True, False], len(rows))
    units = None if units is None else np.concatenate([0 * units, units])
    return Entries(kind, np.tile(rows, 2), times, failed, counts, units)


def read_lot_columns(reading: Reading) -> tuple[Array, Array, Array]:
    """Each row's time, failures and units."""
    reading.refuse_options("beside a count of failures", "status", "failed", "start", "end")
    table, column = reading.table, reading.roles["failure_count"] or 0
    times = lives.read_time_column(reading).values
    reading.note(f"Failures in each row from column {table.title(column)}.")
    if FAILURES_OF_UNITS.fullmatch(table.columns[column][0]):
        return times, *_read_fractions(reading, column)
    survivors = reading.unused(names.counts_survivors)
    sizes = [i for i in columns.possible_counts(reading) if i not in survivors]
    if "count" not in reading.roles:
        others = columns.unexplained_integers(reading)
        if len(survivors) == 1 and not sizes:
            # A life table counts the failures and the survivors at each time.
            reading.roles["survivors"] = survivors[0]
            reading.note(f"Survivors in each row from column {table.title(*survivors)}.")
            failures = read_counts(reading, column, "failures", blank_is_0=True)
            return (
                times,
                failures,
                failures + read_counts(reading, survivors[0], "units", blank_is_0=True),
            )
        if (
            len(sizes) == 1
            and table.has_header
            and (
                names.counts_units(name := table.names[sizes[0]])
                or names.plain_name(name) == "size"
            )
        ):
            reading.roles["count"] = sizes[0]
        elif not reading.unused(names.is_count) and (
            candidates := list(dict.fromkeys(sizes + others))
        ):
            raise columns.which_column(reading, "count", candidates)
    units = lives.read_unit_counts(reading)
    lives.refuse_unlabelled_total(reading, reading.roles["count"] or 0, units)
    return times, read_counts(reading, column, "failures"), units


def _read_fractions(reading: Reading, column: int) -> tuple[Array, Array]:
    """The failures and the units from cells such as 1/77."""
    table = reading.table
    reading.refuse_options("when the failures are written as in 1/77", "count")
    matches = [*map(FAILURES_OF_UNITS.fullmatch, table.columns[column])]
    table.refuse(
        [not match for match in matches], column, "is not failures out of units, like the others"
    )
    left, right = np.array([match.groups() for match in matches if match], np.int64).T
    table.refuse(not (left + right).any(), column, "has no units, and nor has any other row")
    # Some reports put the units first, and say so in the heading.
    units_first = re.search(r"/ ?(fail|rej|def)", table.names[column][:200].lower())
    return (right, left) if units_first else (left, right)


def find_exposure(reading: Reading) -> bool:
    """Whether rows are exposures, by the options or by names that allow no other reading."""
    roles = reading.roles
    if (
        not roles.keys() - lives.NEUTRAL_ROLES - {"failure_count"}
        and "failed" not in reading.options
    ):
        timed = reading.unused(names.mentions_time, names.is_exposure)
        tallies = [roles["failure_count"]] if "failure_count" in roles else _failure_counts(reading)
        if (
            len(timed) == len(tallies) == 1
            and tallies != [None]
            and reading.unused(names.is_exposure)
        ):
            roles["exposure"] = timed[0]
    return "exposure" in roles


def read_exposures(reading: Reading) -> Entries:
    reading.refuse_options("beside an exposure", "time", "start", "end", "system")
    table, roles = reading.table, reading.roles
    column = roles["exposure"] or 0
    name, exposure = table.names[column], read_times(reading, column)
    totals = exposure.values
    lives.refuse_unlabelled_total(reading, column, totals)
    reading.note(
        f"Each row is an exposure: its total time is in column {table.title(column)}, "
        f"{set_time_unit(reading, exposure)}."
    )
    named = _failure_counts(reading, names.may_count_failures)
    if len(named) == 1 and not reading.has("status"):
        roles.setdefault("failure_count", named[0])
    if (tally := roles.get("failure_count")) is not None:
        reading.refuse_options("beside a count of failures", "status", "failed")
        failures = read_counts(reading, tally, "failures")
        reading.note(f"Failures in each row from column {table.title(tally)}.")
    elif (status := roles.get("status")) is not None:
        failures = read_status(reading, status) * 1
    else:
        raise ValueError(
            f"name the column that counts failures with {names.option('failure_count')}; the "
            f"columns are {table.title()}"
        )
    table.refuse((failures > 0) & (totals == 0), column, "is no exposure, but the row has failures")
    # The count changes no estimate, so it is taken only if its name is clear, and never asked for.
    sizes = [i for i in columns.possible_counts(reading) if names.counts_units(table.names[i])]
    roles.setdefault("count", sizes[0] if len(sizes) == 1 else None)
    if not reading.has("count"):
        reading.note("No count of units, so each row is counted as one.")
    units = lives.read_unit_counts(reading)
    if reading.has("count") and len(units) > 1 and not _is_total(name):
        grows = np.cov(totals, units)[0, 1] > 0
        reading.do_not_offer_if(
            not grows, f"{name!r} does not grow with the units, as a total would"
        )
    reading.do_not_offer_if(
        names.is_cumulative(name) and (np.diff(totals) > 0).all() and len(units) > 2,
        f"{name!r} is a running total",
    )
    # One entry carries a row's failures, and another all its time.
    return split_rows("exposure", (0 * totals, failures), (totals, np.ones_like(units)), units)


def _is_total(name: str) -> bool:
    return names.is_exposure(name) or names.is_cumulative(name) or "total" in name.lower()


def _failure_counts(reading: Reading, *tests: names.NameTest) -> list[int]:
    """Unused columns of whole numbers whose names count failures, or pass one of `tests`."""
    named = reading.unused(names.counts_failures, *tests)
    return [i for i in named if columns.holds_integers(reading.table, i)]
