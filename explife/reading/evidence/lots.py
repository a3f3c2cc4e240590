"""Evidence that rows count failures, as those of lots and exposures do, and are not lives."""

import re
from collections.abc import Iterator

import numpy as np

from explife.analytic.arrays import Array
from explife.reading import columns, names
from explife.reading.evidence import measures
from explife.reading.evidence.measures import label_columns, mostly, never_repeats, repeated_rows
from explife.reading.kinds.lots import FAILURES_OF_UNITS
from explife.reading.patterns import status_code
from explife.reading.state import ALL, NONE, Entries, Evidence, Reading, ReadOptions
from explife.reading.table import Column, named

# Fewer units than this in a row are as likely to be equal lives as a lot.
_SMALLEST_LOT = 5
# Between two inspections, at least this share of a lot's survivors stay on test.
_KEPT_ON_TEST = 0.9
# Fewer rising values than this rise by chance too often.
_SHORTEST_RUN = 4
_PASSED = {"pass", "passed", "p", "ok"}
_NO_COUNTS: ReadOptions = {"failure_count": NONE}
_is_rank = names.matching(r"^fail(ure)?( (no|nr|num|number))?$")


def for_counted_failures(reading: Reading) -> Iterator[Evidence]:
    """An unused column counts failures, by its name or by cells such as 1/77."""
    if "failure_count" in reading.roles or ("failed" in reading.options and not reading["status"]):
        return
    has_status = reading.has_named_status
    for column in reading.unused():
        name, sample, problem = column.name, column.sample, "counts failures, so rows are not lives"
        # With no 0/77 and no telling name, 3/2024 is a month.
        telling = re.search(r"(?i)fail|rej|result|ss|\n0+\D", "\n".join([name, *sample]))
        fractions = sample and telling and all(map(FAILURES_OF_UNITS.fullmatch, sample))
        several = column.holds_integers and any(map(str.isdecimal, column.codes - {"0", "1"}))
        # The codes 1 and 2 under "Failed" are more likely a status.
        if fractions or (several and names.may_count_failures(name) and column.codes - {"1", "2"}):
            yield _counts_failures(reading, column, problem)
        elif names.counts_failures(name) and (column.holds_integers or not sample):
            # Beside each single unit's own status, a count matters only if it shows repeats.
            only_a_remark = reading["status"] or (has_status and not several)
            if _has_sizes(reading, column) or not only_a_remark:
                yield _counts_failures(reading, column, problem, may_be_status=not several)
        elif several and not has_status and names.hints_at_failure_count(name):
            yield _counts_failures(reading, column, f"probably {problem}", decisive=False)


def for_lots(reading: Reading, lives: Entries) -> Iterator[Evidence]:
    """Rows that were read as `lives` look like lots."""
    status, options = reading["status"], reading.options
    all_failed = not status and lives.failed.all()
    counted = reading.unused(names.counts_failures, names.counts_survivors, names.is_status)
    counted = [column for column in counted if not column.numbers_rows]
    reading.do_not_offer_if(all_failed and counted, "every unit would count as failed")
    if options.keys() & {"failure_count", "status", "failed"}:
        return
    if all_failed:
        yield from _in_unnamed_failures(reading, lives.counts)
    elif status:
        may_count = status.holds_integers and not names.mentions_survivors(status.name)
        may_count &= names.mentions_failures(status.name) or never_repeats(reading, names.is_lot)
        if reading["count"]:
            yield from _in_counts(reading, status, lives, may_count)
        elif may_count and "count" not in options:
            yield from _in_unnamed_sizes(reading, status, lives)


def _in_unnamed_failures(reading: Reading, units: Array) -> Iterator[Evidence]:
    """With no status every unit failed, which is seldom true of a lot or a site."""
    for column in columns.unexplained_integers(reading)[::-1]:
        pairs = zip(map(status_code, column.cells), units, strict=True)
        if units.max() > 1:
            fits = all(float(code) <= size for code, size in pairs if code.isdecimal())
        else:
            fits = len(units) > 1 and never_repeats(reading, names.is_lot, names.is_place)
        if fits:
            yield _counts_failures(reading, column, "could count the failures in each row")


def _in_unnamed_sizes(reading: Reading, status: Column, lives: Entries) -> Iterator[Evidence]:
    """A lot with a failure ran as long as one with none, and its size has a name like "Boards"."""
    sizes = columns.unexplained_integers(reading)
    if sizes and not never_repeats(reading, names.is_lot):
        tied = np.isin(lives.times[lives.failed], lives.times[~lives.failed])
        plural = [column for column in sizes if names.plain_name(column.name).endswith("s")]
        sizes = plural if tied.any() or not tied.size else []
    if sizes:
        choices = [{"failure_count": status.name, "count": size.name} for size in sizes[:3]]
        reason = f"column {sizes[0]} could be the size of each lot"
        yield Evidence(reason, choices, {"count": NONE}, decisive=True)


def _in_counts(
    reading: Reading, status: Column, lives: Entries, may_count: bool
) -> Iterator[Evidence]:
    """A 1 beside a count of 77 is one failure in a lot, or 77 failures among equal lives."""
    sized = _sized_like_lots(reading, lives)
    large = lives.counts.min() >= _SMALLEST_LOT
    if not sized and not (large and _lot_labels(reading, lives.times, lives.failed, lives.counts)):
        return
    if may_count:
        problem = "could count each lot's failures, or say that a whole row failed"
        decisive = sized or bool(label_columns(reading, names.is_lot))
        yield _counts_failures(reading, status, problem, may_be_status=True, decisive=decisive)
    elif status.codes & _PASSED:
        reason = (
            f"column {status} could be a verdict on a whole lot, which does not say how many "
            "failed: add a column that does, or confirm that each row has its own units, which "
            "all passed or all failed"
        )
        yield Evidence(reason, dismissal={"status": status.name}, decisive=sized)


def _sized_like_lots(reading: Reading, lives: Entries) -> bool:
    """In a table of equal lives, failures come a few at a time, and before the many survivors."""
    failed, survived = lives.counts[lives.failed], lives.counts[~lives.failed]
    if not (failed > 1).any():
        return False
    if never_repeats(reading, names.is_lot, names.is_group):
        return True
    if not survived.size:
        return bool(failed.min() >= 2 * _SMALLEST_LOT)
    if survived.size == 1 < failed.size and lives.times[lives.failed].max() < lives.times.max():
        return False
    large = np.median(failed) >= max(_SMALLEST_LOT, np.median(survived) / 4)
    return bool(large or np.ptp(lives.counts) == 0)


def _counts_failures(
    reading: Reading,
    column: Column,
    problem: str,
    may_be_status: bool = False,
    decisive: bool = True,
) -> Evidence:
    """The evidence that `column` counts failures, with each reading in which it could do so."""
    name, reason = column.name, f"column {column} {problem}"
    if names.counts_survivors(name):
        reason = f"column {column} could count survivors: add a column of failures"
        return Evidence(reason, dismissal=_NO_COUNTS, decisive=decisive)
    if column.numbers_rows and len(column.cells) > 2:
        # The numbers 1, 2, 3 rank the lives, or are the failures so far.
        reason = f"column {column} could rank the lives, or count the failures so far"
        as_ranks = [_NO_COUNTS, {"status": NONE} | _NO_COUNTS]
        running = [{"running_count": name}] if _rises_with_time(reading, column) else []
        choices = [*as_ranks, *running] if _is_rank(name) else [*running, *as_ranks]
        if _could_be_lots(reading, column):
            # A few lots can also have 1, 2 and 3 failures by chance.
            reason = f"column {column} could count the failures of each row, or number the rows"
            as_lots = [way for way in _ways_to_count(reading, column) if way not in running]
            choices = [*running, *as_lots, *as_ranks]
        return Evidence(reason, choices, _NO_COUNTS, decisive)
    choices = _ways_to_count(reading, column)
    if not may_be_status:
        return Evidence(reason, choices, _NO_COUNTS if column.holds_integers else None, decisive)
    if names.is_failure_flag(name):
        return Evidence(reason, choices, {"status": name}, decisive)
    if not names.counts_failures(name) or not columns.possible_counts(reading):
        choices.append({"status": name, "failed": "1"})
    return Evidence(reason, choices, decisive=decisive)


def _could_be_lots(reading: Reading, failures: Column) -> bool:
    """Whether rows have sizes or are separate lots or sites, and `failures` is not named a rank."""
    has_own_label = never_repeats(reading, names.is_lot, names.is_place)
    return (_has_sizes(reading, failures) or has_own_label) and not _is_rank(failures.name)


def _has_sizes(reading: Reading, failures: Column) -> bool:
    """Whether a column other than `failures` could give the number of units in each row."""
    return bool(reading["count"] or {*columns.possible_counts(reading)} - {failures})


def _ways_to_count(reading: Reading, column: Column) -> list[ReadOptions]:
    """The readings in which `column` counts failures, the likeliest first."""
    name, table = column.name, reading.table.columns
    as_lots = {"failure_count": name}
    if names.is_so_far(name) and (running := _running_counts(reading, column)):
        return running
    exposures = [as_lots | {"exposure": time.name} for time in named(table, names.mentions_time)]
    # A table of frequencies lists only the times that occurred.
    frequencies = [{"count": name}] if len(table) == 2 and "0" not in column.cells else []
    is_long = len(column.cells) >= _SHORTEST_RUN
    if is_long and len(column.codes) > 2 and _rises_with_time(reading, column):
        return [{"running_count": name}, as_lots, *frequencies, *exposures[:2]]
    if is_long and len(table) == 2 and _rises_with_time(reading):
        # Exposures are in no order, and have labels. These rows follow one test through time.
        return [*frequencies, as_lots | {"system": ALL}, *exposures]
    return [as_lots, *exposures[:2], *frequencies]


def _rises_with_time(reading: Reading, *counts: Column) -> bool:
    """Whether the rows follow one test through time, and `counts` never fall on the way."""
    times = [c for c in named(reading.table.columns, names.resembles_time) if not c.holds_dates]
    values = [measures.values_in(reading, column) for column in (*times[-1:], *counts)]
    rise = all(one is not None and measures.never_falls(one[0]) for one in values)
    return bool(times) and rise and not never_repeats(reading, names.is_label)


def _running_counts(reading: Reading, column: Column) -> list[ReadOptions]:
    """The readings of `column` as the failures so far: of each label that repeats, or of all."""
    labels = [c for c in label_columns(reading) if names.is_label(c.name) or not c.holds_times]
    systems = [label.name for label in labels if repeated_rows(reading, label)]
    running = {"running_count": column.name}
    if never_repeats(reading, names.is_lot, names.is_group, names.is_single_unit):
        return []  # each row has the final count of its own lot or site
    return [*(running | {"system": name} for name in systems[:1]), running]


def for_running_count(reading: Reading, entries: Entries) -> Iterator[Evidence]:
    """The column that was read as each row's own failures is headed as the failures so far."""
    column, exposure = reading["failure_count"], reading["exposure"]
    is_settled = reading.roles.keys() & {"system", "running_count"}
    if is_settled or not column or not names.is_so_far(column.name):
        return
    if len(reading.rows) > 1 and (running := _running_counts(reading, column)):
        replaced: ReadOptions = {"failure_count": None}
        if exposure:
            replaced |= {"exposure": None, "time": exposure.name}
        choices = [choice | replaced for choice in running]
        reason = f"column {column} could be the failures so far, which must not be added up"
        yield Evidence(reason, choices, {"running_count": NONE})


def for_inspections(reading: Reading, lots: Entries) -> Iterator[Evidence]:
    """Lots are inspected repeatedly: one read at 500 and 1000 hours ran for only 1000."""
    if "system" in reading.roles or reading["survivors"]:
        return
    failures, survivors = lots.counts.reshape(2, -1)
    system = _lot_labels(reading, lots.times, failures, failures + survivors)
    decisive = system != ALL
    # A label that is named as a lot or a system needs only to repeat with rising times.
    for column in label_columns(reading, names.is_lot, names.is_system):
        inspections = repeated_rows(reading, column)
        if mostly([measures.always_rises(lots.times[rows]) for rows in inspections]):
            system, decisive = system or column.name, True
    if system:
        reason = (
            "the same lot seems to appear at several times, so rows could be inspections of the "
            "same units, or separate lots"
        )
        yield Evidence(reason, [{"system": system}], {"system": NONE}, decisive)


def _lot_labels(reading: Reading, times: Array, failures: Array, units: Array) -> str | None:
    """The value of the option `system` under which rows are inspections of lots, if there is one.

    Rows that agree in all their labels must have different times, and their units must fall with
    time only as those of one lot could.
    """

    def labels_lots(column: Column) -> bool:
        if names.is_label(column.name):
            return True
        if column.position < columns.time_column(reading).position:
            return not column.is_row_index and not names.is_inspection(column.name)
        # After the time, a column describes the inspection, unless it is text that repeats.
        repeats = all(column.cells) and 2 * len({*column.cells}) <= len(column.cells)
        return repeats and not column.holds_times and not column.codes & _PASSED

    def like_one_lot(rows: Array) -> bool:
        rows = rows[np.argsort(times[rows])]
        before, after = units[rows[:-1]], units[rows[1:]]
        kept = (_KEPT_ON_TEST * (before - failures[rows[:-1]]) <= after) & (after <= before)
        return bool(kept.all() and before[0] > 1 and np.diff(times[rows]).all())

    keys = sorted(filter(labels_lots, label_columns(reading)), key=lambda key: key.position)
    if not mostly([*map(like_one_lot, repeated_rows(reading, *keys))]):
        return None
    varying = [column for column in keys if len({*column.sample}) > 1]
    return "+".join(column.name for column in varying or keys[:1]) or ALL
