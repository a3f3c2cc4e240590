"""Making rows of text into a `DataTable`: finding the header, and leaving out what is not data.

A value is a cell that looks like a time or a date. The header is the last row that names a time
column before values begin under that name. If no row names one, it is the row of text just above
the first values. Titles above the header are skipped, and a row of units under it is kept apart.
"""

import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import TypeAlias

from explife.reading import limits, names
from explife.reading.patterns import (
    looks_like_date,
    looks_like_value,
    looks_missing,
    looks_numeric,
    unit_of,
)
from explife.reading.table import Column, DataTable

# A line's number, and its cells.
Row: TypeAlias = tuple[int, list[str]]

# The header must be within this many rows, and this many cells, of the top.
SAMPLE_ROWS = 200
_SAMPLE_CELLS = 100_000
# What a row of units may hold besides a unit of time, such as "[V]", "-", "F/S" or "0 = failed".
_UNIT_LIKE = re.compile(r"[(\[].*[)\]]|\S{0,3}|\S+[/:=]\S+|.*=.*|units|text|date|deg ?\w|volts")
_TIME_FORMAT = re.compile("h:mm|yy", re.IGNORECASE)


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Rows with their cells trimmed, and without the empty ones."""
    for line, cells in rows:
        cells = [*map(str.strip, cells)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def first_rows(rows: Iterator[Row]) -> list[Row]:
    """Enough rows to find the header in; fewer if they are very wide."""
    sample: list[Row] = []
    size = 0
    for row in rows:
        if (
            len(sample) < 20
            and _is_rule(row[1])
            and not any(has_value(cells) for _, cells in sample[-1:])
        ):
            continue
        sample.append(row)
        size += len(row[1])
        if len(sample) == SAMPLE_ROWS or (size > _SAMPLE_CELLS and len(sample) > 1):
            break
    return sample


def _is_rule(cells: list[str]) -> bool:
    """Whether a row is a line of dashes, as under a header. One dash alone is a missing value."""
    return cells != ["-"] and not "".join(cells).strip("-=_")


def has_value(cells: list[str]) -> bool:
    """Whether a row holds a time or a date."""
    return any(map(looks_like_value, cells[: limits.MAX_COLUMNS]))


def find_header(sample: list[Row], wanted: Sequence[str]) -> int | None:
    """The position of the header in `sample`, or None if there is no header."""
    header = find_named_header(sample, wanted)
    return _header_above_values([cells for _, cells in sample]) if header is None else header


def find_named_header(sample: list[Row], wanted: Sequence[str]) -> int | None:
    """The last row that names a time, or a `wanted` column, before values begin under it."""
    header, column, widest_text = None, 0, 0
    sought = {name.strip().casefold() for name in wanted}
    for index, (_, cells) in enumerate(sample):
        cells = cells[: limits.MAX_COLUMNS]
        if header is not None and column < len(cells) and looks_like_value(cells[column]):
            break
        asked = [i for i, cell in enumerate(cells) if cell.casefold() in sought]
        named = sorted(asked + [i for i, cell in enumerate(cells) if names.is_time(cell)])
        # "Duration, 500" is a setting of the test, and "5, days" under a header is a row of data.
        valued = has_value(cells)
        is_setting = valued and (len(cells) == 2 or len(cells) <= widest_text)
        widest_text = widest_text if valued else max(widest_text, len(cells))
        above = sample[index - 1][1] if index else []
        if not named or is_setting or looks_like_value(cells[named[0]]):
            continue
        if not asked and _holds_units(cells, above) and (header == index - 1 or len(above) > 1):
            header, column = index - 1, named[0]
        else:
            header, column = index, named[0]
    return header


def _header_above_values(rows: list[list[str]]) -> int | None:
    """The position of a header that names no time, from where the values begin."""
    widest = 1
    for index, cells in enumerate(rows[:-1][:20]):
        # A title may hold a date or a number, but is narrower than the header.
        under = rows[index + 1 : index + 6]
        fits = len(cells) > widest and len(cells) >= max(map(len, under))
        if fits and not has_value(cells) and has_value(under[0]):
            return index
        widest = max(widest, len(cells))
    first = _first_row_of_data(rows)
    if first > 1 and _holds_units(rows[first - 1], rows[first - 2]) and len(rows[first - 2]) > 1:
        return first - 2
    # A header may mix numbers with words, if numbers stand under a word.
    if first + 1 < len(rows):
        for above, below in zip(rows[first], rows[first + 1], strict=False):
            if looks_numeric(below) and not looks_numeric(above) and not looks_missing(above):
                return first
    return first - 1 if first and rows else None


def _first_row_of_data(rows: list[list[str]]) -> int:
    """The start of the first run of rows with values, preferring a run that has plain numbers."""
    valued = [*map(has_value, rows), False]
    numeric = (i for i, cells in enumerate(rows) if valued[i] and any(map(looks_numeric, cells)))
    runs = (i for i in range(len(rows)) if valued[i] and (valued[i + 1] or i + 1 == len(rows)))
    first = next(chain(numeric, runs), 1)
    while first and valued[first - 1]:
        first -= 1
    return first


def _holds_units(cells: list[str], titles: list[str]) -> bool:
    """Whether a row gives the units of `titles`, as in "h, -, [V]", and is no header itself."""
    if len(cells) > len(titles) or has_value(cells) or has_value(titles):
        return False
    if any(names.is_status_or_count(cell) and "/" not in cell for cell in cells):
        return False
    timed = [
        i
        for i, cell in enumerate(cells)
        if _TIME_FORMAT.search(cell) or unit_of(cell.partition(" ")[0])
    ]
    # A title above the header may have a comma in it, but does not look like a header too.
    named = [names.mentions_time(titles[i]) or names.may_be_time(titles[i]) for i in timed]
    under_header = any(map(names.is_status_or_count, titles)) or (
        len(cells) == len(titles) and any(named)
    )
    like_units = all(unit_of(cell) or _UNIT_LIKE.fullmatch(cell[:60]) for cell in cells)
    formats = any(map(_TIME_FORMAT.search, cells))
    return bool(timed) and like_units and (under_header or formats)


def build_table(
    rows: Iterable[Row],
    wanted: Sequence[str],
    notes: list[str],
    separator: str | None = None,
    spaced: bool = False,
) -> DataTable:
    """Make the table. `wanted` has names that the header may hold. `spaced` text has no blanks."""
    rest = filled_rows(rows)
    sample = first_rows(rest)
    if not sample:
        raise ValueError("there are no data: the source is empty")
    header = find_header(sample, wanted)
    if header is None and len(sample) == 1 and all(map(looks_numeric, set(sample[0][1]))):
        sample = [(sample[0][0], [cell]) for cell in sample[0][1]]  # a list on one line
    body = sample if header is None else sample[header + 1 :]
    under: list[str] = []
    if header is not None and body and _holds_units(body[0][1], sample[header][1]):
        notes.append(f"Line {body[0][0]} is taken as the columns' units.")
        under, body = body[0][1], body[1:]
    if not body:
        raise ValueError(f"there are no data under the header on line {sample[-1][0]}")
    if header is None:
        titles = [str(i + 1) for i in range(max(len(cells) for _, cells in body))]
    else:
        titles = _titles(sample[header], body, spaced)
        _refuse_data_above(sample[: header + 1], titles)
        if header:
            notes.append(f"Skipped what stands above the header on line {sample[header][0]}.")
    limits.check_shape(1, len(titles))
    if spaced and len(under) != len(titles):
        under = []
    lines, cells_by_column = _columns(chain(body, rest), len(titles), spaced)
    columns: list[Column] = []
    for title, cells, unit in zip_longest(titles, cells_by_column, under, fillvalue=""):
        if any(cells) or (header is not None and title):
            # A key such as "0 = failed" joins the name, so that whatever reads the column sees it.
            name = f"{title} ({unit})" if "=" in unit else title
            columns.append(Column(name, cells, len(columns), lines, separator, unit))
    return DataTable(columns, notes, header is not None)


def _titles(header: Row, body: list[Row], spaced: bool) -> list[str]:
    """The column names, lined up with the values where spaces alone separate them."""
    titles = list(header[1])
    widths = {len(cells) for _, cells in body}
    if spaced and titles[0] == "#" and widths == {len(titles) - 1}:
        return titles[1:]  # a header written as a comment
    numbered = all(cells[0] == str(i) for i, (_, cells) in enumerate(body, 1))
    if spaced and numbered and widths == {len(titles) + 1} and not unit_of(body[0][1][1]):
        return ["", *titles]  # R leaves the row names without a title
    return titles


def _refuse_data_above(top: list[Row], titles: list[str]) -> None:
    """Refuse a title or a header that may be a row of data with a typing error."""
    times = [i for i, title in enumerate(titles) if names.is_time(title)]
    for line, cells in top:
        if (
            times
            and len(cells) == len(titles)
            and all(looks_numeric(cells[i]) for i in (0, times[0]))
        ):
            raise ValueError(f"line {line} looks like data, but stands above the header")
        lone = len(titles) == 1 and not times and cells[0]
        if lone and (
            looks_missing(cells[0]) or re.match(r"\W?\d\S*( \S+)?$|\S\d+[.,]?\d*$", cells[0][:200])
        ):
            raise ValueError(
                f"line {line}: {reprlib.repr(cells[0])} is neither a time nor a header"
            )


def _columns(
    rows: Iterable[Row], width: int, spaced: bool
) -> tuple[list[int], list[Sequence[str]]]:
    """The line number of each row, and the cells by column. Short rows are padded with blanks."""
    lines: list[int] = []
    flat: list[str] = []
    most = min(limits.MAX_ROWS, limits.MAX_CELLS // width)
    for line, cells in rows:
        if len(cells) != width:
            limits.check_shape(1, len(cells))
            if spaced and len(cells) > width:
                cells = _rejoined(cells)
            if len(cells) > width or (spaced and len(cells) < width):
                raise ValueError(
                    f"line {line} has {len(cells)} values where {width} are expected; look for a "
                    "missing value, or a separator inside a number"
                )
            cells += [""] * (width - len(cells))
        lines.append(line)
        flat += cells
        if len(lines) > most:
            limits.check_shape(len(lines), width)
    return lines, [flat[i::width] for i in range(width)]


def _rejoined(cells: list[str]) -> list[str]:
    """The cells, with values such as "120 h" and "2024-01-05 08:00" joined again."""
    joined = cells[:1]
    for cell in cells[1:]:
        both = f"{joined[-1]} {cell}"
        if (looks_numeric(joined[-1]) and unit_of(cell.rstrip("+*"))) or looks_like_date(both):
            joined[-1] = both
        else:
            joined.append(cell)
    return joined
