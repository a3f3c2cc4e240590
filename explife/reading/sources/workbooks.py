"""The sheet of an xlsx, xls or ods workbook that holds the data, as a `DataTable`.

python-calamine parses the cells, after `workbook_scan` has checked their size.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import chain

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from analytic import validate
from analytic.formatting import pluralize
from explife.reading import limits, names
from explife.reading.patterns import looks_like_value
from explife.reading.sources import header
from explife.reading.sources.workbook_scan import SheetScan, WorkbookScanner
from explife.reading.table import DataTable, cell_text, quoted

_is_notes = names.matching(
    r"\b(notes?|read ?me|info\w*|about|legend|comments?|cover|instructions?|meta\w*)\b"
)


def sheet_table(
    content: bytes, wanted: Sequence[str], decimal: str | None, name: str | None
) -> DataTable:
    """Read the sheet `name`, or else the only visible sheet that holds data."""
    with _reporting_damage():
        scanner = WorkbookScanner(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {
        sheet.name: sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
    }
    limits.check(len(sheets), limits.MAX_SHEETS, "sheets")
    hidden = [title for title, sheet in sheets.items() if sheet.visible != SheetVisibleEnum.Visible]
    if name is None:
        titles = [title for title in sheets if title not in hidden]
    else:
        titles, hidden = [validate.choice("sheet", name, sheets)], []
    filled, with_data = {}, []
    for title in titles:
        with _reporting_damage():
            scan = scanner.scan(book.sheet_names.index(title))
            sheet = book.get_sheet_by_name(title)
            scan.merged += sheet.merged_cell_ranges or []
            rows = header.filled_rows(
                _text_rows(sheet.to_python(skip_empty_area=False), scan, decimal)
            )
        if sample := header.first_rows(rows):
            filled[title] = scan, sample, rows
            with_data += [title] * _holds_data(title, sample, wanted)
    notes = [f"Hidden sheets, not read: {quoted(hidden)}."] if hidden else []
    if not filled:
        raise ValueError(
            " ".join(["there are no data: no sheet that was read has a value.", *notes])
        )
    name, *rivals = with_data or filled
    if rivals:
        raise ValueError(
            f"the sheets {quoted([name, *rivals], 20)} could all hold the data: choose with "
            f"{names.option('sheet')}"
        )
    scan, sample, rows = filled.pop(name)
    notes = [f"Sheet {name!r} of a workbook.", *notes]
    if filled:
        notes.append(f"Taken for notes, and not read: {quoted(filled, 20)}.")
    table = header.build_table(_unmerged(sample, rows, scan, wanted, notes), wanted, notes)
    is_hidden = np.zeros(table.lines[-1], bool)
    for span in scan.hidden_rows:
        is_hidden[span.start : span.stop] = True
    if lines := [line for line in table.lines if is_hidden[line - 1]] if is_hidden.any() else []:
        note = f"Included, though hidden in the sheet: {pluralize(len(lines), 'row')}, from row {lines[0]}."
        return replace(table, notes=(*table.notes, note))
    return table


def _text_rows(
    grid: Sequence[Sequence[object]], scan: SheetScan, decimal: str | None
) -> Iterator[header.Row]:
    """The rows of a sheet as text, with the cells that the scan found put in."""
    replaced: dict[int, dict[int, object]] = {}
    for (row, column), value in scan.cells.items():
        replaced.setdefault(row, {})[column] = value
    for row in range(max(len(grid), scan.height)):
        values = grid[row] if row < len(grid) else []
        if row in replaced:
            by_column = dict(enumerate(values)) | replaced[row]
            values = [by_column.get(column, "") for column in range(max(by_column) + 1)]
        if values.count("") < len(values):
            yield (
                row + 1,
                [
                    cell_text(
                        _date_or_duration(value, scan) if isinstance(value, date) else value,
                        decimal,
                    )
                    for value in values
                ],
            )


def _date_or_duration(value: date, scan: SheetScan) -> date | timedelta:
    """Under a format such as h:mm, the library gives 36 hours as a date in the sheet's first year."""
    # Excel counts a 29 February 1900, so the library gives two different days as the 28th.
    if value.year != scan.first_year or str(value).startswith("1900-02-28"):
        return value
    elapsed = datetime.fromisoformat(str(value)) - datetime(scan.first_year, 1, 1)
    return elapsed + timedelta(days=0 if value.year == 1904 else 1 if value.month < 3 else 2)


def _unmerged(
    sample: list[header.Row],
    rest: Iterator[header.Row],
    scan: SheetScan,
    wanted: Sequence[str],
    notes: list[str],
) -> Iterator[header.Row]:
    """The rows, with the value of each merged cell repeated in the rows that it covers."""
    position = header.find_header(sample, wanted)
    header_line = 0 if position is None else sample[position][0]
    # A name that is merged with the row of units under it is not repeated there.
    spans = sorted(
        (
            (top + 1, bottom + 1, column)
            for (top, column), (bottom, _) in scan.merged
            if header_line != top + 1 <= bottom
        ),
        reverse=True,
    )
    if spans:
        notes.append("The value of a merged cell applies to each of its rows.")
    covering: dict[int, tuple[int, str]] = {}
    for line, cells in chain(sample, rest):
        while spans and spans[-1][0] <= line:
            top, bottom, column = spans.pop()
            if top == line and column < len(cells):
                covering[column] = bottom, cells[column]
        for column, (bottom, text) in covering.items():
            if line <= bottom:
                cells = [*cells[:column], *[""] * (column - len(cells)), text, *cells[column + 1 :]]
        yield line, cells


def _holds_data(title: str, sample: list[header.Row], wanted: Sequence[str]) -> bool:
    """Whether a sheet has values under the name of a time or, unless it is called notes, any table."""
    position = header.find_header(sample, wanted)
    body = [cells for _, cells in sample[0 if position is None else position + 1 :]]
    valued = sum(map(header.has_value, body))
    if header.find_named_header(sample, wanted) is not None:
        return valued > (len(body) / 2 if _is_notes(title) else 0)
    is_table = position is not None and len(sample[position][1]) > 1 and valued > 1
    is_list = 2 * sum(looks_like_value(next(filter(None, row))) for row in body) > len(body)
    return not _is_notes(title) and (is_table or is_list)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Give one error for the many ways in which zip, XML and the library report a damaged file."""
    try:
        yield
    except (limits.UnsupportedDataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust code is not an Exception
        reason = " ".join(str(error).split())[:200] or "a part is missing"
        raise ValueError(
            f"the file is not a readable xlsx, xls or ods workbook ({reason})"
        ) from None
