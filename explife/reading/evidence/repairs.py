"""Evidence that times are the ages of repaired systems, which must not be added up as lives."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from explife.analytic.arrays import Array
from explife.reading import names
from explife.reading.cells.dates import DATE_ORDERS, read_dates
from explife.reading.evidence import measures
from explife.reading.evidence.measures import label_columns, mostly, never_falls, repeated_rows
from explife.reading.kinds.repairs import window_changes
from explife.reading.state import ALL, NONE, Entries, Evidence, Reading, ReadOptions
from explife.reading.table import Column

_SEPARATE_LIVES: ReadOptions = {"system": NONE}
# Columns that are compared with the times in turn. Each costs a reading of its cells.
_COLUMNS_COMPARED = 5
# Differences that were rounded separately from their running total still agree this well.
_ROUNDED_DIFFERENCE_RTOL = 0.01
# A system seldom has more repairs than this on average, and a group seldom has fewer units.
_MOST_REPAIRS = 4
# This many labels with several rows are many for groups, and not for systems.
_MANY_LABELS = 5
# An order with at most this probability is taken to have a cause.
_UNLIKELY = 0.05
# Sizes of Laplace's statistic: within the first it shows no trend, and beyond the second it does.
_SLIGHT_TREND, _CLEAR_TREND = 1, 2
_names_repairs = names.matching(r"\b(repair(ed)?|breakdown|outage)\b")


def for_repair_log(reading: Reading, lives: Entries) -> Iterator[Evidence]:
    """The evidence that rows, which were read as `lives`, are events at the ages of systems."""
    if reading.has_systems:
        return
    if dates := reading["dates"]:
        yield from _in_labels_of_dates(reading, dates)
        return
    labels, time = label_columns(reading), reading["time"]
    if (window_changes(reading) > 0).any():
        choices = [{"system": name} for name in [column.name for column in labels[:3]] or [ALL]]
        reason = "Start rows open windows of observation, so the table is a repair log"
        yield Evidence(reason, choices, decisive=True)
    if "system" in reading.roles or (time and names.is_time_between(time.name)):
        return
    found = [*_repeated_outcomes(reading, lives), *_in_codes(reading, lives)]
    found = found or [*_in_labels(reading, lives)]
    if time and not reading["start"] and not any(one.decisive for one in found):
        # Other columns show where the systems are more surely than the labels alone do.
        suspects = [choice["system"] for one in found for choice in one.choices]
        found = [
            *_in_differences(reading, time, lives),
            *_in_dates(reading, time, lives, suspects),
            *_in_heading(reading, time, lives),
            *found,
        ]
    # One piece of evidence is enough: the first that is decisive, or else the first.
    yield from sorted(found, key=lambda one: not one.decisive)[:1]


def _repeated_outcomes(reading: Reading, lives: Entries) -> Iterator[Evidence]:
    """In a table of visits, all the rows of one subject have the same outcome.

    No reading fits such a table. It differs from a log, in which a system fails and then runs on.
    """
    for column in label_columns(reading):
        is_subject = names.is_system(column.name)
        if not is_subject and not _may_name_subjects(reading, column):
            continue
        visits = repeated_rows(reading, column)
        failed = [rows for rows in visits if lives.failed[rows].all()]
        survived = [rows for rows in visits if not lives.failed[rows].any()]
        if not failed or len(failed) + len(survived) < len(visits) or lives.counts.max() > 1:
            continue
        same_time = all(np.ptp(lives.times[rows]) == 0 for rows in visits)
        in_order = all(never_falls(lives.times[rows]) for rows in visits)
        # Times in no order are lives, unless the time is only one of the columns being tried.
        if is_subject:
            like_visits = same_time or (survived and (in_order or reading.on_trial))
        else:
            like_visits = same_time and survived and 2 * sum(map(len, visits)) > len(lives.times)
        if len(visits) > 1 and like_visits:
            reason = (
                f"column {column} repeats with the same outcome in each of its rows, as in a table "
                "of visits: keep one row for each, with its last time and its outcome"
            )
            if not is_subject or (len(failed) == 1 and same_time):
                yield Evidence(reason, dismissal=_SEPARATE_LIVES)
            else:
                remedy = f"If rows are separate units, give 'none' for {names.option('system')}"
                yield Evidence(f"{reason}. {remedy}", decisive=True)


def _may_name_subjects(reading: Reading, column: Column) -> bool:
    """Whether a label comes before the times, and is no group, inspection or other time."""
    time = reading["time"]
    explained = reading.unused(names.is_category, names.is_inspection, names.resembles_time)
    leads = time is not None and column.position < time.position
    return leads and column not in explained and column is not reading["group"]


def _in_codes(reading: Reading, lives: Entries) -> Iterator[Evidence]:
    """A column that is being tried as the status comes first, and each code's times rise."""
    status, time = reading["status"], reading["time"]
    if not (reading.on_trial and status and time) or names.may_be_status(status.name):
        return
    logs = repeated_rows(reading, status)
    rise = logs and all(measures.always_rises(lives.times[rows]) for rows in logs)
    if rise and status.position < time.position and not never_falls(lives.times):
        no_status: ReadOptions = {"status": NONE, "failed": None}
        choices = [no_status | one for one in _by_likelihood(reading, status, lives, logs)]
        yield Evidence(f"column {status} could name repaired systems", choices, decisive=True)


def _by_likelihood(
    reading: Reading, label: Column, lives: Entries, logs: list[Array]
) -> list[ReadOptions]:
    """The choice of a log. A question puts that of lives first if the rows look more like them."""
    has_serials = measures.never_repeats(reading, names.is_single_unit)
    like_lives = has_serials or measures.trend([lives.times[rows] for rows in logs]) < -_CLEAR_TREND
    as_log = {"system": label.name}
    if reading.on_trial and like_lives and not names.is_system(label.name):
        return [_SEPARATE_LIVES, as_log]
    return [as_log]


def _in_labels(reading: Reading, lives: Entries) -> Iterator[Evidence]:
    """A label repeats while its times rise, or its one survivor's row has its greatest time."""
    for column in label_columns(reading):
        name = column.name
        if not names.is_system(name) and (_is_category(reading, column) or lives.counts.max() > 1):
            continue
        # Rows that begin at different times are separate lives, even of one system.
        if not (logs := repeated_rows(reading, column, reading["start"] or column)):
            continue
        judge = _judge_named_system if names.is_system(name) else _judge_other_label
        likely, decisive = judge(reading, column, lives, logs)
        within_places = _as_systems_within_places(reading, column, lives, logs)
        if likely or within_places:
            reason = (
                f"column {column} repeats, so the times could be the ages of repaired systems, or "
                "separate lives"
            )
            choices = _by_likelihood(reading, column, lives, logs) if likely else []
            # A system that moved to another site has ages that go on rising there.
            has_moved = _are_in_order(lives, logs)
            choices = [*choices, *within_places] if has_moved else [*within_places, *choices]
            yield Evidence(reason, choices, _SEPARATE_LIVES, decisive)
        elif names.is_system(name):
            reading.note(f"Column {column} repeats; if it names repaired systems, give --system.")


def _as_systems_within_places(
    reading: Reading, system: Column, lives: Entries, logs: list[Array]
) -> list[ReadOptions]:
    """The choices of a log in which each site or group uses the same labels for its own systems."""
    if not names.is_system(system.name):
        return []
    choices = []
    for place in label_columns(reading):
        if place is not system and (place is reading["group"] or names.is_place(place.name)):
            own_logs = repeated_rows(reading, place, system, reading["start"] or system)
            is_split = sorted(map(len, own_logs)) != sorted(map(len, logs))
            if own_logs and is_split and _judge_named_system(reading, system, lives, own_logs)[0]:
                choices.append({"system": f"{place.name}+{system.name}"})
    return choices


def _is_category(reading: Reading, column: Column) -> bool:
    """Whether a label is shared by separate units. A place is so only if it is the group."""
    may_be_system = names.is_place(column.name) and column is not reading["group"]
    return names.is_category(column.name) and not may_be_system


def _in_labels_of_dates(reading: Reading, dates: Column) -> Iterator[Evidence]:
    """Breakdowns that were read as those of one system have labels that repeat."""
    undecided = []
    for column in label_columns(reading):
        logs = repeated_rows(reading, column)
        reading.do_not_offer_if(
            names.is_single_unit(column.name) and not logs,
            f"column {column} gives each row its own unit: add the date on which each started",
        )
        leads = column.position < dates.position or measures.holds_tags(column)
        like_systems = names.is_system(column.name) or (leads and not _is_category(reading, column))
        reason = f"column {column} could name several systems, each with its own breakdowns"
        several, one = {"system": column.name}, {"system": ALL}
        if like_systems and logs and len({*column.cells}) > 1:
            yield Evidence(reason, [several], one)
            return
        # A label after the date describes the breakdown as often, so one system is offered first.
        all_repeat = len(logs) == len({*column.cells}) > 1
        if reading.on_trial and all_repeat and not _is_category(reading, column):
            undecided.append(Evidence(reason, [one, several]))
    yield from undecided[:1]


def _judge_named_system(
    reading: Reading, column: Column, lives: Entries, logs: list[Array]
) -> tuple[bool, bool]:
    """Whether a log is likely, and decisively so. Under "Machine" a trace of a log is enough."""
    shortfalls = _survivors_shortfalls(lives, logs)
    # Several survivors of one age are several units on one rig.
    if mostly([one.count(0) > 1 for one in shortfalls]):
        return False, False
    closed = mostly([0 in one for one in shortfalls if one])
    likely = closed or _are_called_ages(reading) or _are_in_order(lives, logs)
    return likely, likely


def _judge_other_label(
    reading: Reading, column: Column, lives: Entries, logs: list[Array]
) -> tuple[bool, bool]:
    """Whether a log is likely, and decisively so. Such a label may as well name groups of lives."""
    shortfalls = _survivors_shortfalls(lives, logs)
    # A log is closed if its one survivor's row has its greatest age, and open if it has none.
    closed, still_open = shortfalls.count([0]), shortfalls.count([])
    survived = ~lives.failed[: measures.ROWS_JUDGED]
    repeats = sum(map(len, logs)) - len(logs)
    labels = len(survived) - repeats
    one_survivor_each = survived.sum() == labels
    # A measurement repeats in only a few rows, and a group has several survivors.
    like_labels = 2 * repeats >= labels or one_survivor_each or mostly(survived)
    if repeats < 2 or not like_labels or closed + still_open < measures.NEARLY_ALL * len(logs):
        return False, False
    # Matched pairs and designed groups are all of one size.
    balanced = len(logs) == labels > 1 and len({*map(len, logs)}) == 1
    in_order = _are_in_order(lives, logs)
    if (balanced and 0 < closed < len(logs) > 2) or not (in_order or closed > 1):
        return False, False

    ages, time = [lives.times[rows] for rows in logs], reading["time"]
    are_tags, is_group = measures.holds_tags(column), column is reading["group"]
    # The log of one system, such as "P-101" or "A", is sorted by its nature.
    is_one_system = labels == 1 and (are_tags or re.fullmatch("[A-Z]", column.cells[0]))
    is_sorted = np.ptp(np.sign(np.diff(lives.times))) < 2 and not is_one_system
    leads = not time or column.position < time.position
    # Sorting puts the rows of any measurement in order, wherever its values happen to repeat.
    if is_sorted and column.holds_times and not leads and not one_survivor_each:
        return False, False
    signs_for = [
        in_order and not is_sorted,
        in_order and not is_sorted and labels > 1 and measures.chance_of_order(ages) < _UNLIKELY,
        in_order and _are_called_ages(reading),
        closed > 0,
        closed > 1,
        one_survivor_each,
        are_tags,
        leads,
        repeats < _MOST_REPAIRS * labels and labels > 1 and not balanced,
        len(logs) >= _MANY_LABELS,
        is_sorted and labels > 1 and abs(measures.trend(ages)) < _SLIGHT_TREND,
    ]
    signs_against = [
        is_sorted,
        is_group,
        balanced and not closed and repeats > 2,
        repeats > 2 * _MOST_REPAIRS * labels and not closed,
        column.holds_times and not leads,
    ]
    has_serials = measures.never_repeats(reading, names.is_single_unit)
    likely = sum(signs_for) - sum(signs_against) > 1 and not has_serials

    # A log is certain if every system is closed, or if its ages rise under a telling name.
    all_closed = closed == len(logs) and one_survivor_each
    all_rise = all(map(measures.always_rises, ages)) and max(map(len, logs)) > 2
    named_as_log = (_are_called_ages(reading) or are_tags) and not is_sorted
    decisive = all_closed or (all_rise and named_as_log and not balanced)
    decisive = bool(decisive and len(logs) > 1 and not is_group and all(column.cells))
    return likely or decisive, decisive


def _survivors_shortfalls(lives: Entries, logs: list[Array]) -> list[list[float]]:
    """For each label, how far each survivor's time is below the label's greatest."""
    return [[*lives.times[rows].max() - lives.times[rows][~lives.failed[rows]]] for rows in logs]


def _are_in_order(lives: Entries, logs: list[Array]) -> bool:
    """Whether the times of most labels rise, or those of most labels fall."""
    return any(mostly([never_falls(sign * lives.times[rows]) for rows in logs]) for sign in (1, -1))


def _are_called_ages(reading: Reading) -> bool:
    return bool((time := reading["time"]) and names.is_age(time.name))


def _possible_systems(reading: Reading, *but: Column) -> Iterator[tuple[str, list[Array]]]:
    """Each value that the option `system` could have, and the rows of each of its systems."""
    yield ALL, [reading.rows[: measures.ROWS_JUDGED]]
    for column in label_columns(reading)[: 2 * _COLUMNS_COMPARED]:
        logs = repeated_rows(reading, column)
        if column not in but and 2 * sum(map(len, logs)) >= min(len(column.cells), 1_000):
            yield column.name, logs


def _in_differences(reading: Reading, time: Column, lives: Entries) -> Iterator[Evidence]:
    """Another column holds the time since each system's previous row."""
    others = [c for c in reading.unused() if c.holds_times and not c.numbers_rows]
    others.sort(key=lambda column: not names.resembles_time(column.name))
    for other in others[:_COLUMNS_COMPARED]:
        if (values := measures.values_in(reading, other)) is None:
            continue
        for system, logs in _possible_systems(reading, other):
            logs = [rows[np.argsort(lives.times[rows], kind="stable")] for rows in logs]
            increases = np.concatenate([np.diff(lives.times[rows]) for rows in logs])
            listed = np.concatenate([values[0, rows[1:]] for rows in logs])
            agree = np.isclose(listed, increases, _ROUNDED_DIFFERENCE_RTOL, 0)
            if mostly(agree, measures.NEARLY_ALL) and len(np.unique(listed[agree])) > 1:
                choices = [{"time": other.name}, {"system": system}]
                # The ages give the same totals as the differences only if they start from 0.
                firsts = [rows[0] for rows in logs]
                if not (values[0, firsts] < lives.times[firsts]).any():
                    choices.reverse()
                reason = (
                    f"column {other} holds the differences of column {time}, so the times could be "
                    "running totals, and not separate lives"
                )
                yield Evidence(reason, choices, _SEPARATE_LIVES)
                return


def _in_dates(
    reading: Reading, time: Column, lives: Entries, suspects: list[str]
) -> Iterator[Evidence]:
    """Each system's times rise with the dates of its rows. Labels in `suspects` are tried first."""
    dated = [c for c in reading.unused() if c.holds_dates or names.is_date(c.name)]
    dated = [column for column in dated if not names.mentions_start(column.name)]
    # Separate units that were started together also fail in the order of their times.
    if not dated or lives.counts.max() > 1 or measures.never_repeats(reading, names.is_single_unit):
        return
    systems = sorted(_possible_systems(reading), key=lambda system: system[0] not in suspects)
    for column in dated[:_COLUMNS_COMPARED]:
        for (system, logs), days in product(systems, _days(reading, column)):
            logs = [rows[np.lexsort((lives.times[rows], days[rows]))] for rows in logs]
            rise = all(never_falls(lives.times[rows]) for rows in logs)
            ends_once = all(one.count(0) < 2 for one in _survivors_shortfalls(lives, logs))
            chances = (
                measures.chance_of_order([values[rows] for rows in logs])
                for values in (days, lives.times)
            )
            # Three rows are enough here, since lives have no reason to follow any dates.
            if rise and ends_once and max(chances) < 1 / 5:
                reason = (
                    f"the times in column {time} rise with the dates in column {column}, so they "
                    "could be the ages of a repaired system, and not separate lives"
                )
                yield Evidence(reason, [{"system": system}], _SEPARATE_LIVES)
                return


def _days(reading: Reading, column: Column) -> list[Array]:
    """The days under each order of day, month and year that finds a date in every row."""
    # A spreadsheet may export a date as its number of days.
    numbers = measures.values_in(reading, column)
    readings = [] if numbers is None else [numbers[0]]
    for order in DATE_ORDERS:
        with suppress(ValueError):
            scratch = Reading(reading.table, {"date_order": order})
            readings.append(read_dates(scratch, [column])[0][0])
    return [days for days in readings if not np.isnan(days).any()]


def _in_heading(reading: Reading, time: Column, lives: Entries) -> Iterator[Evidence]:
    """Rising times are headed as a running total or as an age, or their rows are repairs."""
    if len(lives.times) < 2 or not never_falls(lives.times):
        return
    is_total = names.is_cumulative(time.name) and not reading.unused(names.is_system)
    groups = [*reading.unused(names.is_group), *filter(None, [reading["group"]])]
    like_one_system = (
        len(lives.times) > 2
        and lives.failed[:-1].all()
        and lives.counts.max() == 1
        and not measures.never_repeats(reading, names.is_system)
        and all(len(column.codes) == 1 for column in groups)
    )
    if is_total or (like_one_system and _speaks_of_one_system(reading, time)):
        reason = f"column {time} could be the running total of one system, or separate lives"
        # A label may give each row a unit of its own.
        unlabelled = all(column.numbers_rows for column in label_columns(reading))
        yield Evidence(reason, [{"system": ALL}], _SEPARATE_LIVES, is_total and unlabelled)
    elif like_one_system and names.is_age(time.name):
        reading.note(f"If column {time} is the age of one repaired system, give --system all.")


def _speaks_of_one_system(reading: Reading, time: Column) -> bool:
    """Whether the words of a table say that its rows follow one system."""
    numbering = [column.name for column in reading.unused() if column.numbers_rows]
    events = status.codes if (status := reading["status"]) else set()
    if any(map(_names_repairs, [*numbering, *events])):
        return True
    if names.is_system_age(time.name) or names.is_cumulative(time.name):
        return True
    # "Age" alone may head lives. It says more beside one label, or beside the failures' numbers.
    labels = [column for column in label_columns(reading) if not _is_category(reading, column)]
    has_one_label = any(len({*column.cells}) == 1 for column in labels)
    numbers_failures = any(map(names.mentions_failures, numbering))
    return names.is_age(time.name) and (has_one_label or numbers_failures)
