"""The sheet of an xlsx, xls or ods workbook that holds the data, as a `DataTable`.

python-calamine parses the cells, after `workbook_scan` has checked their size.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from analytic import validate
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
    filled = {}
    for title in titles:
        with _reporting_damage():
            scan = scanner.scan(book.sheet_names.index(title))
            sheet = book.get_sheet_by_name(title)
            scan.merged += sheet.merged_cell_ranges or []
            if rows := _text_rows(sheet.to_python(skip_empty_area=False), scan, decimal):
                filled[title] = scan, rows, header.first_rows(iter(rows.items()))
    notes = [f"Hidden sheets, not read: {quoted(hidden)}."] if hidden else []
    if not filled:
        raise ValueError(" ".join(["there are no data: every sheet read is empty.", *notes]))
    name, *rivals = [
        title for title in filled if _holds_data(title, filled[title][2], wanted)
    ] or filled
    if rivals:
        raise ValueError(
            f"the sheets {quoted([name, *rivals], 20)} could all hold the data: choose with "
            f"{names.option('sheet')}"
        )
    scan, rows, sample = filled.pop(name)
    notes.insert(0, f"Sheet {name!r} of a workbook.")
    if filled:
        notes.append(f"Taken for notes, and not read: {quoted(filled, 20)}.")
    if hidden_rows := scan.hidden_rows & rows.keys():
        notes.append(
            f"Hidden rows are read too: {len(hidden_rows):,}, from row {min(hidden_rows)}."
        )
    position = header.find_header(sample, wanted)
    for (top, column), (bottom, _) in scan.merged:
        # A name that is merged with the row of units under it is not repeated there.
        if position is None or sample[position][0] != top + 1:
            for text in rows.get(top + 1, [])[column : column + 1]:
                for line in rows.keys() & range(top + 2, min(bottom + 1, scan.height) + 1):
                    _set_cell(rows[line], column, text)
                    notes.append("The value of a merged cell applies to each of its rows.")
    return header.build_table(rows.items(), wanted, notes)


def _text_rows(
    grid: Sequence[Sequence[object]], scan: SheetScan, decimal: str | None
) -> dict[int, list[str]]:
    """The rows that hold a value, as text, by their numbers. The scan's cells are put in."""
    rows = {
        line: [cell_text(_as_duration(v) if isinstance(v, date) else v, decimal) for v in values]
        for line, values in enumerate(grid, 1)
        if values.count("") < len(values)
    }
    for (row, column), value in scan.cells.items():
        _set_cell(rows.setdefault(row + 1, []), column, cell_text(value, decimal))
    return dict(header.filled_rows(sorted(rows.items())))


def _set_cell(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def _as_duration(value: date) -> date | timedelta:
    """The duration that a date in 1900 stands for. The library gives 36:00 as one, under h:mm."""
    # Excel counts a 29 February 1900, so the library gives two different days as the 28th.
    if value.year != 1900 or "1900-02-28" in str(value):
        return value
    return datetime.fromisoformat(str(value)) - datetime(1899, 12, 31 if value.month < 3 else 30)


def _holds_data(title: str, sample: list[header.Row], wanted: Sequence[str]) -> bool:
    """Whether a sheet has a column of times or, unless it is called notes, any table of values."""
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
