"""Finding the columns of the time, the status and the count, by their names and their contents.

A column that is found is kept in `Reading.roles`. If several could have a role, the user is asked.
"""

import re
from collections.abc import Callable

from explife.reading import names
from explife.reading.cells.dates import holds_dates
from explife.reading.cells.status import FAILURE_WORDS, FLAG_VALUES, SURVIVOR_WORDS, status_code
from explife.reading.patterns import looks_like_time, looks_missing, looks_numeric
from explife.reading.state import NONE, AmbiguousDataError, Reading
from explife.reading.table import UNSAVED_FORMULA, DataTable

_STATUS_WORD = re.compile(r"\b(fail|susp|cens|surviv|running|working|ok\b|pass|none\b|broke)")
_INTEGER = re.compile(r"(\d+([.,]0*)?|\d{1,3}([,.'\s]\d{3})+)")
# A column with more distinct values than this holds labels or measurements, and not status codes.
_MOST_CODES = 200


def time_column(reading: Reading) -> int:
    if (column := reading.roles.get("time")) is None:
        column = reading.roles["time"] = _find_time(reading)
    return column


def count_column(reading: Reading) -> int | None:
    if "count" not in reading.roles:
        named = reading.unused(names.is_count)
        # A few rows may have the counts 1, 2, 3 by chance.
        clear = len(named) == 1 and (
            len(reading.table.lines) < 6 or not is_row_index(reading.table, named[0])
        )
        if not clear and (candidates := named or possible_counts(reading)):
            raise which_column(reading, "count", candidates)
        reading.roles["count"] = named[0] if clear else None
    return reading.roles["count"]


def status_column(reading: Reading, survivors_known: bool, *, dates: bool = True) -> int | None:
    """`survivors_known` says that the times show the survivors, and `dates` that dates may."""
    if "status" not in reading.roles:
        unused = [i for i in reading.unused() if dates or not holds_dates(reading.table, i)]
        column = _find_status(reading, unused, survivors_known or reading.has("mode"))
        reading.roles["status"] = column
        if column is None and not survivors_known:
            reading.roles["status"] = reading.roles.get("mode")
    return reading.roles["status"]


def possible_counts(reading: Reading) -> list[int]:
    """Unused columns of whole numbers that could be the units in each row."""
    table = reading.table
    return [
        i
        for i in (reading.unused(names.may_be_count) if table.has_header else reading.unused())
        if holds_integers(table, i)
        and (names.is_count(table.names[i]) or not _numbers_rows(table, i))
        and (table.has_header or not set(table.columns[i]) <= FLAG_VALUES)
    ]


def unexplained_integers(reading: Reading) -> list[int]:
    """Unused columns of whole numbers whose names do not say what they are."""
    explained = reading.unused(
        names.is_group, names.is_system, names.is_lot, names.is_measurement, mentions_any_time
    )
    return [
        i
        for i in sorted({*reading.unused()} - {*explained})
        if holds_integers(reading.table, i) and not is_row_index(reading.table, i)
    ]


def mentions_any_time(name: str) -> bool:
    return names.mentions_time(name) or names.may_be_time(name)


def holds_integers(table: DataTable, column: int) -> bool:
    """Whether a column holds whole numbers. A blank or a remark among them does not hide that."""
    sample = table.sample(column)
    cells = [cell[:40].rstrip("*") for cell in sample if not looks_missing(cell)]
    others = [cell for cell in cells if not _INTEGER.fullmatch(cell)]
    if not cells:
        return UNSAVED_FORMULA in sample
    return 2 * len(others) <= len(cells) and not any(map(looks_numeric, others))


def holds_times(table: DataTable, column: int) -> bool:
    return any(map(looks_like_time, table.sample(column)))


def is_row_index(table: DataTable, column: int) -> bool:
    named = table.has_header and names.is_index(table.names[column])
    return named or (len(table.lines) > 2 and _numbers_rows(table, column))


def _numbers_rows(table: DataTable, column: int) -> bool:
    """Whether a column runs 1, 2, 3 or 0, 1, 2."""
    cells = table.columns[column]
    return all(cell == str(i) for i, cell in enumerate(cells, int(cells[0] != "0")))


def sample_codes(table: DataTable, column: int) -> set[str]:
    return set(map(status_code, table.sample(column)))


def which_column(reading: Reading, role: str, candidates: list[int]) -> AmbiguousDataError:
    """The question of which of `candidates` is the status or the count, if any is."""
    table = reading.table
    titles = [table.names[i] for i in candidates[:3]]
    choices = [{role: title} for title in titles]
    if role == "status" and reading.has("count"):
        choices += [{"failure_count": title} for title in titles]
    if role == "count" and any(map(names.counts_survivors, titles)):
        tallies = reading.unused(names.mentions_failures)
        choices = [{"failure_count": table.names[i]} for i in tallies] or choices
    if not any(map(names.is_status, titles)):
        choices.append({role: NONE})
    return AmbiguousDataError(
        f"{table.title(*candidates)} could be the {role}: name it with --{role}; the columns are "
        f"{table.title()}",
        *choices,
    )


def _find_time(reading: Reading) -> int:
    table = reading.table

    def keep(columns: list[int], test: Callable[[DataTable, int], bool]) -> list[int]:
        return [i for i in columns if test(table, i)]

    named = reading.unused(names.is_time)
    named = [i for i in named if not holds_dates(table, i)] or named
    if named:
        rivals = keep(reading.unused(names.mentions_time), holds_times)
        named += [i for i in rivals if i not in named and not names.is_start(table.names[i])]
    if len(named) == 1:
        return named[0]
    others = keep(reading.unused(), _has_no_other_role)
    if len(table.names) == 1 and (others if table.has_header else reading.unused()):
        return 0
    numeric = keep(others, holds_times)
    if not named and len(numeric) == 1:
        alone = not table.has_header and keep(reading.unused(), holds_times) == numeric
        if alone or names.may_be_time(table.names[numeric[0]]):
            return numeric[0]
    which = f"{table.title(*named)} could be" if named else "no column is clearly"
    unlikely = reading.unused(names.is_group, names.mentions_start, names.counts_failures)
    candidates = [i for i in named or numeric if not sample_codes(table, i) <= {"0", "1"}]
    raise AmbiguousDataError(
        f"{which} the time: name it with {names.option('time')}; the columns are {table.title()}",
        *({"time": table.names[i]} for i in candidates[:6] if i not in unlikely),
    )


def _has_no_other_role(table: DataTable, column: int) -> bool:
    return not names.is_status_or_count(table.names[column]) and not is_row_index(table, column)


def _find_status(reading: Reading, unused: list[int], survivors_known: bool) -> int | None:
    """The one column named as a status; else the one with status words; else with a likely name."""
    table = reading.table
    likely = (
        [i for i in unused if names.is_status(table.names[i])]
        or [i for i in unused if _holds_status_words(table, i)]
        or [i for i in unused if names.may_be_status(table.names[i])]
    )
    if len(likely) == 1:
        return likely[0]
    # With no status every unit counts as failed, so anything like a status must be ruled out.
    candidates = likely or [i for i in unused if not survivors_known and _could_be_status(table, i)]
    if candidates:
        raise which_column(reading, "status", candidates)
    return None


def _holds_status_words(table: DataTable, column: int) -> bool:
    if len(cells := set(table.columns[column])) > _MOST_CODES:
        return False
    codes, words = set(map(status_code, cells)), FAILURE_WORDS | SURVIVOR_WORDS
    # Single letters count only if one is F, which under "Sex" or "Grade" it may not mean.
    letters = "f" in codes and codes <= words | {"", "l", "i", "p"}
    return any(len(code) > 1 for code in codes & words) or (
        letters and not names.is_group(table.names[column])
    )


def _could_be_status(table: DataTable, column: int) -> bool:
    name, rows = table.names[column], table.columns[column][:10_000]
    never_repeats = len(set(rows)) == len(rows) and "" not in rows
    if names.is_group(name) or (names.is_index(name) and never_repeats):
        return False
    codes = set(map(status_code, set(rows)))
    if holds_times(table, column):
        return codes <= FLAG_VALUES or (len(codes) == 2 and min(map(len, codes)) <= 1)
    worded = any(map(_STATUS_WORD.search, codes)) or codes <= FLAG_VALUES | {"s", "c"}
    # Text that never repeats is a serial number, and text that never changes is a label.
    return worded or len(codes) == 2 or not (never_repeats or len(codes) == 1)
