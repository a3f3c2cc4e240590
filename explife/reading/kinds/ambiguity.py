"""Signs that the plain reading of a table may be wrong. Each raises a question with its choices.

Every sign here marks a table that would otherwise be misread in silence: lots taken for lives,
ages or repeated inspections added up, entry ages ignored, or failure modes taken for samples.
The signs are rules of thumb. An option that answers the question turns its sign off.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from analytic.arrays import Array
from explife.reading import columns, names
from explife.reading.cells.dates import holds_dates, is_no_date
from explife.reading.cells.status import is_no_mode, status_code
from explife.reading.cells.times import read_times
from explife.reading.kinds.lots import FAILURES_OF_UNITS
from explife.reading.kinds.repairs import window_rows
from explife.reading.state import ALL, NONE, AmbiguousDataError, Entries, Reading, ReadOptions
from explife.reading.table import tidy_label

# A pattern shows well within this many rows and columns.
_ROWS_JUDGED, _COLUMNS_JUDGED = 20_000, 50
# A pattern must hold for this share of cases, so that a few typing errors do not hide it.
_MOST = 0.75
# Fewer units than this in a row are as likely to be equal lives as a lot.
_SMALLEST_LOT = 5
# Between two inspections, at least this share of a lot's survivors stay on test.
_KEPT_ON_TEST = 0.9
_VERDICTS = {"pass", "passed", "p", "ok"}


def ask_if_dated(reading: Reading) -> None:
    """Ask for the start and the end if there are two columns of dates and none of times."""
    table = reading.table
    if "time" in reading.roles:
        return
    dated = [i for i in reading.unused()[:_COLUMNS_JUDGED] if holds_dates(table, i)]
    others = reading.unused(columns.mentions_any_time) if table.has_header else reading.unused()
    if len(dated) > 1 and set(others) <= set(dated):
        start = max(dated, key=lambda i: names.mentions_start(table.names[i]))
        raise AmbiguousDataError(
            "the table has dates and no times: name the two that bound a life",
            *(
                {"start": table.names[start], "end": table.names[i]}
                for i in dated[:4]
                if i != start
            ),
        )


def ask_if_late_entry(reading: Reading) -> None:
    """Ask if a column that stays below the times could hold the ages at which watching began.

    It must also be named like a start, or stand just before the times and resemble them.
    """
    if "start" in reading.roles:
        return
    table, time = reading.table, columns.time_column(reading)
    time_name = table.names[time]
    words = set(re.findall("[a-z]{3,}", names.plain_name(time_name)))
    explained = reading.unused(
        names.is_group, names.is_status, names.counts_units, names.counts_failures
    )
    for column in reading.unused():
        name = table.names[column]
        named = names.mentions_start(name)
        beside = column == time - 1 and not columns.is_row_index(table, column)
        if not (named or beside) or column in explained:
            continue
        scratch, paired = Reading(table, reading.options), False
        with suppress(ValueError):
            entry, exit_ = (read_times(scratch, i, skip=is_no_date) for i in (column, time))
            known = entry.values >= 0
            entries, exits = entry.values[known], exit_.values[known]
            same_unit = len({entry.unit, exit_.unit} - {None}) < 2
            if entries.any() and same_unit and not names.is_measurement(name) > bool(entry.unit):
                shared = {word for word in words if word in names.plain_name(name)}
                alike = shared and (shared < words or time_name[-1].isdigit())
                resembles = alike or names.mentions_end(time_name) or _mostly(2 * entries > exits)
                paired = (
                    _mostly(entries < exits) if named else resembles and (entries < exits).all()
                )
        if paired:
            raise AmbiguousDataError(
                f"column {table.title(column)} could hold the age at which each unit was first "
                "watched, so that only the time after it counts",
                {"start": name, "end": time_name},
                {"start": NONE},
            )


def ask_if_failures_are_counted(reading: Reading) -> None:
    """Ask about any unused column that counts failures, by its name or by cells such as 1/77."""
    table = reading.table
    if "failure_count" in reading.roles or (
        "failed" in reading.options and "status" not in reading.roles
    ):
        return
    for column in reading.unused():
        name, sample = table.names[column], table.sample(column)
        # With no 0/77 and no telling name, 3/2024 is a month.
        fractions = (
            sample
            and all(map(FAILURES_OF_UNITS.fullmatch, sample))
            and (
                any(re.match(r"0+\D", cell) for cell in sample)
                or re.search("fail|rej|result|ss", name.lower())
            )
        )
        whole, codes = columns.holds_integers(table, column), columns.sample_codes(table, column)
        beyond_flags = whole and any(code.isdecimal() for code in codes - {"0", "1"})
        # Beside each single unit's own status, a count matters only if it shows repeated failures.
        redundant = (
            not (reading.has("count") or set(columns.possible_counts(reading)) - {column})
            and (
                reading.has("status")
                or (set(reading.unused(names.is_status)) - {column} and not beyond_flags)
            )
            if names.counts_failures(name)
            else True
        )
        # The codes 1 and 2 under "Failed" are more likely a status.
        counts = names.may_count_failures(name) and beyond_flags and not codes <= {"1", "2"}
        if fractions or counts or ((whole or not sample) and not redundant):
            problem = "counts failures, so a row is not one life"
            raise _lots_or_lives(reading, column, problem, not beyond_flags and not fractions)


def ask_if_lots(reading: Reading, lives: Entries) -> None:
    """Ask if rows that were read as `lives` look like lots."""
    table, options = reading.table, reading.options
    status, unexplained = reading.roles["status"], columns.unexplained_integers(reading)
    every_unit_failed = status is None and lives.failed.all()
    reading.do_not_offer_if(
        every_unit_failed and "failure_count" in options, "no other column says which units failed"
    )
    if options.keys() & {"failure_count", "status", "failed"}:
        return
    one_row_per_lot = _never_repeats(reading, names.is_lot)
    if status is None:
        if every_unit_failed and lives.counts.max() > 1:
            for column in unexplained:
                codes = map(status_code, table.columns[column][:_ROWS_JUDGED])
                if all(
                    not c.isdecimal() or float(c) <= n
                    for c, n in zip(codes, lives.counts, strict=False)
                ):
                    raise _lots_or_lives(reading, column, "could count the failures in each lot")
        elif (
            every_unit_failed
            and unexplained
            and len(table.lines) > 1
            and (one_row_per_lot or _never_repeats(reading, names.is_place))
        ):
            raise _lots_or_lives(reading, unexplained[-1], "could count the failures in each row")
        return
    name = table.names[status]
    may_count = (
        columns.holds_integers(table, status)
        and not names.mentions_survivors(name)
        and (names.mentions_failures(name) or one_row_per_lot)
    )
    if not reading.has("count"):
        # A lot with a failure ran as long as one with none, and its size has a plural name.
        tied = (
            not lives.failed.any()
            or np.isin(lives.times[lives.failed], lives.times[~lives.failed]).any()
        )
        sizes = [
            i
            for i in unexplained
            if one_row_per_lot or (tied and names.plain_name(table.names[i]).endswith("s"))
        ]
        if may_count and sizes and "count" not in options:
            raise AmbiguousDataError(
                f"column {table.title(sizes[0])} could be the size of each lot",
                *({"failure_count": name, "count": table.names[i]} for i in sizes[:3]),
                {"count": NONE},
            )
        return
    # A 1 beside a count of 77 is one failure in a lot, or 77 failures among equal lives.
    like_lots = (lives.counts[lives.failed] > 1).any() and (
        _never_repeats(reading, names.is_lot, names.is_group) or _sized_like_lots(lives)
    )
    inspected = lives.counts.min() >= _SMALLEST_LOT and (
        _inspected_lots(reading, lives.times, lives.failed, lives.counts) is not None
    )
    if may_count and (like_lots or inspected):
        problem = "could count each lot's failures, or say that a whole row failed"
        raise _lots_or_lives(reading, status, problem, may_be_status=True)
    if (like_lots or inspected) and columns.sample_codes(table, status) & _VERDICTS:
        raise AmbiguousDataError(
            f"column {table.title(status)} could be a verdict on a whole lot, which does not say "
            "how many failed: add a column that does, or confirm that each row has its own units, "
            "which all passed or all failed",
            {"status": name},
        )


def _sized_like_lots(lives: Entries) -> bool:
    """In a table of equal lives, failures come a few at a time, and before the many survivors."""
    failed, survived = lives.counts[lives.failed], lives.counts[~lives.failed]
    if not survived.size:
        return bool(failed.min() >= 2 * _SMALLEST_LOT)
    if (
        survived.size == 1 < failed.size
        and lives.times[lives.failed].max() < lives.times[~lives.failed][0]
    ):
        return False
    return bool(
        np.ptp(lives.counts) == 0
        or np.median(failed) >= max(_SMALLEST_LOT, np.median(survived) / 4)
    )


def _lots_or_lives(
    reading: Reading, column: int, problem: str, may_be_status: bool = False
) -> AmbiguousDataError:
    """The question of whether `column` counts the failures of lots or of exposures."""
    table = reading.table
    name, title = table.names[column], table.title(column)
    if names.counts_survivors(name):
        question = f"column {title} could count survivors: add a column of failures"
        return AmbiguousDataError(question, {"failure_count": NONE})
    choices: list[ReadOptions] = [{"failure_count": name}]
    if "time" not in reading.options:
        times = [*filter(names.mentions_time, table.names)][:2]
        choices += [{"failure_count": name, "exposure": time} for time in times]
    if len(table.names) == 2 and "0" not in table.columns[column]:  # a table of frequencies
        choices.append({"count": name})
    if not may_be_status:
        choices.append({"failure_count": NONE})
    elif not names.counts_failures(name) or not (
        reading.has("count") or columns.possible_counts(reading)
    ):
        choices.append({"status": name} | ({} if names.is_failure_flag(name) else {"failed": "1"}))
    return AmbiguousDataError(f"column {title} {problem}", *choices)


def ask_if_inspections(reading: Reading, lots: Entries) -> None:
    """Ask if lots are inspected repeatedly. One read at 500 and 1000 hours has run for only 1000."""
    if "system" in reading.roles or reading.has("survivors"):
        return
    failures, survivors = lots.counts.reshape(2, -1)
    system = _inspected_lots(reading, lots.times, failures, failures + survivors)
    if system is not None:
        raise AmbiguousDataError(
            "the same lot seems to appear at several times, so rows could be inspections of the "
            "same units, or separate lots",
            {"system": system},
            {"system": NONE},
        )


def _inspected_lots(reading: Reading, times: Array, failures: Array, units: Array) -> str | None:
    """The value of the option `system` under which rows are inspections of lots, if there is one.

    That is so if rows that agree in all their labels have different times, and their units fall
    with time only as those of one lot could; or if a column that is named as a lot or a system
    repeats with rising times.
    """
    table, labels = reading.table, _label_columns(reading)
    time = columns.time_column(reading)
    named = [i for i in labels if names.is_lot(table.names[i]) or names.is_system(table.names[i])]
    # After the time, a column describes the inspection, unless it is a label that repeats.
    keys = [
        i
        for i in labels
        if i in named
        or names.is_group(table.names[i])
        or (i < time and not columns.is_row_index(table, i))
        or (
            all(cells := table.columns[i][:_ROWS_JUDGED])
            and 2 * len(set(cells)) <= len(cells)
            and not columns.holds_times(table, i)
            and not columns.sample_codes(table, i) & _VERDICTS
        )
    ]

    def like_one_lot(rows: Array) -> bool:
        rows = rows[np.argsort(times[rows])]
        before, after = rows[:-1], rows[1:]
        fewest = _KEPT_ON_TEST * (units[before] - failures[before])
        kept = (fewest <= units[after]) & (units[after] <= units[before])
        return bool((kept & (times[before] < times[after]) & (units[before] > 1)).all())

    lots = _rows_by_label(reading, keys)
    if _mostly(like_one_lot(rows) for rows in lots if len(rows) > 1):
        enough = [[i] for i in named + keys if len(_rows_by_label(reading, [i])) == len(lots)]
        return "+".join(table.names[i] for i in [*enough, keys][0]) or ALL
    for column in named if reading.has("failure_count") else ():
        lots = _rows_by_label(reading, [column])
        if _mostly((np.diff(times[rows]) > 0).all() for rows in lots if len(rows) > 1):
            return table.names[column]
    return None


def ask_if_repair_log(reading: Reading, lives: Entries) -> None:
    """Ask if the times could be ages of repaired systems, which must not be added up as lives."""
    table, labels = reading.table, _label_columns(reading)
    time = reading.roles.get("time")
    time_name = "" if time is None else table.names[time]
    if window_rows(reading)[0].any():
        raise AmbiguousDataError(
            "Start rows open windows of observation, so the table is a repair log and needs --system",
            *(
                {"system": name}
                for name in [*(table.names[i] for i in labels[:3]), ALL]
                if "system" not in reading.roles
            ),
        )
    if "system" in reading.roles or names.is_time_between(time_name):
        return
    times, failed, called_ages = lives.times, lives.failed, names.is_age(time_name)
    in_order = (np.diff(times) >= 0).all() or (np.diff(times) <= 0).all()
    # Rows that begin at different times are separate lives, even of one system.
    starts = [i for i in [reading.roles.get("start")] if i is not None]
    for column in sorted(labels, key=lambda i: not names.is_system(table.names[i])):
        name = table.names[column]
        is_system = names.is_system(name)
        category = names.is_category(name) or names.is_mode(name) or names.is_measurement(name)
        is_group = column == reading.roles.get("group")
        if not is_system and (
            lives.counts.max() > 1 or (category and (is_group or not names.is_place(name)))
        ):
            continue
        leads = column < (len(table.names) if time is None else time)
        systems = _rows_by_label(reading, [column, *starts], fill_down=is_system or column == 0)
        logs = [rows for rows in systems if len(rows) > 1]
        if not logs:
            continue
        steps = [np.diff(times[rows]) for rows in logs]
        # A log has one row that is no failure, at the system's last age.
        survivors = [times[rows][~failed[rows]] - times[rows].max() for rows in logs]
        closed = [0 in ends for ends in survivors if ends.size]
        if is_system:
            # Several survivors of one age are several units on one rig.
            like_ages = not _mostly((ends == 0).sum() > 1 for ends in survivors) and (
                called_ages
                or _mostly((step >= 0).all() for step in steps)
                or _mostly((step <= 0).all() for step in steps)
                or _mostly(closed)
            )
        else:
            # Under any other name the whole pattern must hold, and not just because of sorting.
            numbered = all(re.search(r"\d", label) for label in table.sample(column))
            monotone = all((step > 0).all() for step in steps) or all(
                (step < 0).all() for step in steps
            )
            unsorted = numbered if in_order or not leads else True
            like_ages = (
                sum(map(len, steps)) > 1
                and np.mean([ends.tolist() in ([], [0]) for ends in survivors]) >= 0.9
                and (
                    (
                        2 * sum(closed) >= len(logs)
                        and (leads or sum(closed) > 1)
                        and (monotone or _mostly([not failed[rows].all() for rows in systems]))
                    )
                    or (
                        monotone
                        and (
                            called_ages
                            or (
                                unsorted
                                and not is_group
                                and (leads or not columns.holds_times(table, column))
                            )
                        )
                    )
                )
            )
        if like_ages:
            raise AmbiguousDataError(
                f"column {table.title(column)} repeats, so the times could be the ages of repaired "
                "systems, or separate lives",
                {"system": name},
                {"system": NONE},
            )
        if is_system:
            reading.note(
                f"Column {table.title(column)} repeats, but its times do not run like ages; if "
                "they are ages, give --system."
            )
    rising = len(times) > 1 and (np.diff(times) >= 0).all()
    if rising and names.is_cumulative(time_name) and not reading.unused(names.is_system):
        question = f"column {time_name[:60]!r} could be a running total, or separate lives"
        raise AmbiguousDataError(question, {"system": ALL}, {"system": NONE})


def ask_if_modes(reading: Reading, entries: Entries, labels: list[str], index: Array) -> None:
    """Ask if the groups could be failure modes, each of which is at risk for the time of all units.

    The sign is that the groups separate failures from survivors. `index` has each entry's group.
    """
    column = reading.roles["group"] or 0
    name = reading.table.names[column]
    failures, survivors = (
        np.bincount(index, entries.counts * (entries.failed == flag), len(labels)) > 0
        for flag in (True, False)
    )
    no_mode = np.array([*map(is_no_mode, labels)])
    named, is_lives = names.is_mode(name), entries.kind in ("life", "repair")
    if reading.has("status") or not entries.failed.all():
        separates = (
            is_lives and failures.any() and survivors.any() and not (failures & survivors).any()
        )
        separates &= len(labels) < len(reading.table.lines) and not names.is_group(name)
        # Some survivors may carry a mode too, such as that for which they were withdrawn.
        only_survivors = no_mode.any() and failures.any() and not failures[no_mode].any()
        like_modes = (
            separates
            or (named and not survivors.any())
            or (
                only_survivors
                and (named or (is_lives and _mostly(entries.failed[~no_mode[index]])))
            )
        )
    else:
        like_modes = named or (no_mode.any() and not names.is_group(name))
    if like_modes and "mode" not in reading.roles:
        raise AmbiguousDataError(
            f"column {reading.table.title(column)} could name failure modes, each of which is at "
            "risk for the time of all the units, or separate samples",
            {"mode": name, "group": None},
            {"mode": NONE},
        )


def _label_columns(reading: Reading) -> list[int]:
    """The columns that could label a lot or a system: the unused ones and the group, but no dates."""
    candidates = [*reading.unused()[:_COLUMNS_JUDGED], reading.roles.get("group")]
    return [i for i in candidates if i is not None and not holds_dates(reading.table, i)]


def _rows_by_label(reading: Reading, keys: list[int], fill_down: bool = True) -> list[Array]:
    """The rows of each combination of labels in the columns `keys`.

    With `fill_down` a blank continues the label above it, and otherwise its row is left out.
    """
    rows_of = defaultdict(list)
    labels = [""] * len(keys)
    for row in range(min(len(reading.table.lines), _ROWS_JUDGED)):
        labels = [
            tidy_label(reading.table.columns[i][row]).casefold() or above * fill_down
            for i, above in zip(keys, labels, strict=True)
        ]
        if not keys or any(labels):
            rows_of[tuple(labels)].append(row)
    return [*map(np.array, rows_of.values())]


def _never_repeats(reading: Reading, *tests: names.NameTest) -> bool:
    """Whether a label column whose name passes one of `tests` differs in every row."""
    table = reading.table
    return any(
        any(test(table.names[i]) for test in tests)
        and len(set(table.columns[i])) == len(table.lines)
        for i in _label_columns(reading)
    )


def _mostly(holds: Iterable[object]) -> bool:
    """Whether there are any cases, and most of them hold."""
    holds = holds if isinstance(holds, np.ndarray) else [*map(bool, holds)]
    return len(holds) > 0 and bool(np.mean(holds) >= _MOST)
