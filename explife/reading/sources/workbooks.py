"""The sheet of a workbook that holds the data, as a table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from analytic import validate
from explife.reading import limits, names
from explife.reading.shapes import looks_like_value
from explife.reading.sources.header import (
    Row,
    build,
    filled,
    find_header,
    first_rows,
    has_value,
    named_header,
)
from explife.reading.sources.xlsx import Workbook
from explife.reading.table import Table

_NOTES = re.compile(
    r"\b(notes?|read ?me|info\w*|about|legend|comments?|cover|instructions?|meta\w*)\b"
)


def sheet_table(
    content: bytes, wanted: Sequence[str], decimal: str | None, name: str | None
) -> Table:
    with _damage_named():
        book = Workbook(content, decimal)
    notes: list[str] = []
    if name is not None:
        name = validate.choice("sheet", name, book.sheets)
        rows = _rows(book, name)
    else:
        name, rows, notes = _sheet_with_data(book, wanted)
    with _damage_named():
        book.check_size(book.sheets[name])
    return build(rows, wanted, [f"Sheet {name!r} of a workbook.", *notes])


def _sheet_with_data(book: Workbook, wanted: Sequence[str]) -> tuple[str, Iterator[Row], list[str]]:
    """Its name, its rows, and a note of the sheets passed over."""
    used: list[str] = []
    data: list[str] = []
    rows: Iterator[Row] = iter(())
    for title in book.sheets:
        rest = filled(_rows(book, title))
        if sample := first_rows(rest):
            used.append(title)
            if not data:
                rows = chain(sample, rest)
            if _holds_data(title, sample, wanted):
                data.append(title)
        if len(data) > 20:
            break
    if not used:
        raise ValueError("there are no data: the workbook is empty")
    if len(data := data or used) > 1:
        raise ValueError(
            f"the sheets {data[:20]} could all hold the data: choose with {names.option('sheet')}"
        )
    notes = []
    if others := [title for title in used if title != data[0]]:
        notes.append(f"Taken for notes, and not read: {', '.join(map(repr, others[:20]))}.")
    return data[0], rows, notes


def _holds_data(title: str, sample: list[Row], wanted: Sequence[str]) -> bool:
    """Values under the name of a time; or, unless it is called notes, any table of values."""
    header = find_header(sample, wanted)
    body = [cells for _, cells in sample[0 if header is None else header + 1 :]]
    valued = sum(map(has_value, body))
    called_notes = _NOTES.search(names.plain_name(title))
    if header is not None and named_header(sample, wanted) is not None:
        return valued > (len(body) / 2 if called_notes else 0)
    if called_notes or not valued:
        return False
    a_table = header is not None and len(sample[header][1]) > 1 and valued > 1
    return a_table or 2 * sum(looks_like_value(next(filter(None, row))) for row in body) > len(body)


def _rows(book: Workbook, sheet: str) -> Iterator[Row]:
    with _damage_named():
        yield from book.rows(sheet)


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # zip, zlib and XML each report damage in several ways
        if isinstance(error, limits.OverLimit | MemoryError):
            raise
        reason = " ".join(str(error).split())[:200] or "a part is missing"
        raise ValueError(f"the file is not a readable xlsx workbook ({reason})") from None
