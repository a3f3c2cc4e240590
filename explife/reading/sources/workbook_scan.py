"""A short scan of a workbook's raw bytes, before python-calamine parses it.

That library holds a sheet as a full rectangle, so one far cell can exhaust the memory. It also
gives a blank for an error and for a formula with no stored value, and does not report hidden rows.
The scan checks the limits of size, and records what the library leaves out.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, reduce
from xml.etree import ElementTree

from explife.reading import limits
from explife.reading.table import UNSAVED_FORMULA

_REMEDY = "save the sheet as CSV"
_ERROR_VALUE = "#VALUE!"
# Files that share a workbook's container, by a name within them.
_OTHER_FORMATS = {
    "/xl/workbook.bin": "a binary Excel workbook (xlsb)",
    "/word/document.xml": "a Word document",
    "/ppt/presentation.xml": "a PowerPoint presentation",
    "/index/document.iwa": "an Apple Numbers or Pages document",
    "WordDocument": "a Word document",
    "EncryptedPackage": "a password-protected workbook",
}
# A row or a cell of an xlsx sheet. The groups are the tag, the letters and the digits of its
# position, its attributes, an end that leaves it empty, its formula, and its value's first part.
_XLSX_ELEMENT = re.compile(
    rb"""<(row|c)\b(?:[^<>]*?\sr=["']([A-Za-z]{0,9})(\d{1,12}))?([^<>]*)"""
    rb"""(?:((?<=/)>|>\s*</c>)|>\s*(<f\b[^<>]*>[^<]*(?:</f>)?\s*)?(?:<v\b[^<>]*>([^<]*))?)"""
)
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# The types of the xls records that are scanned, from Microsoft's specification [MS-XLS].
_EOF, _FILE_PASS, _BOUND_SHEET, _DIMENSIONS, _ROW = 0xA, 0x2F, 0x85, 0x200, 0x208
_FORMULA, _BOOL_ERR, _MUL_RK, _VALUES = 0x6, 0x205, 0xBD, (0xFD, 0x203, 0x27E, 0x204, 0xD6)


@dataclass
class SheetScan:
    """What the scan finds in one sheet. Rows and columns count from 0.

    `height` and `width` reach from cell A1 to the last value. `cells` has values to put in place
    of the library's. `merged` has the first and last cell of each merged range of an ods sheet.
    `hidden_rows` counts from 1, as the user does.
    """

    height: int = 0
    width: int = 0
    cells: dict[tuple[int, int], str | float] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)


class WorkbookScanner:
    """Gives the `SheetScan` of each sheet, by its position. All that is scanned shares the limits.

    The library parses every sheet of an xls or ods file on opening it, so those are scanned at
    once. An xlsx sheet is scanned only when it is asked for.
    """

    def __init__(self, content: bytes) -> None:
        self._bytes = self._elements = self._area = 0
        self.scan: Callable[[int], SheetScan]
        if not content.startswith(b"PK"):
            self.scan = self._scan_xls(content).__getitem__
            return
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        # Some programs write names with backslashes, or in another case.
        self._parts = {
            "/" + name.replace("\\", "/").lower().lstrip("/"): name
            for name in self._archive.namelist()
        }
        _refuse_other_formats(self._parts.__contains__)
        if "/content.xml" in self._parts:
            if b"spreadsheet" not in self._read("mimetype"):
                raise limits.unread_format("an OpenDocument text or presentation")
            self.scan = self._scan_ods(self._read("content.xml")).__getitem__
        elif workbook := self._read("workbook.xml"):
            self._workbook = workbook
            self._strings = self._read("sharedstrings.xml")
            self._read("styles.xml")
            links = ElementTree.fromstring(self._read("workbook.xml.rels"))
            targets = {link.get("Id"): link.get("Target", "") for link in links}
            parts = [
                targets[link]
                for sheet in ElementTree.fromstring(workbook).iterfind(".//{*}sheet")
                for key, link in sheet.items()
                if key.endswith("}id")
            ]
            self.scan = lambda position: self._scan_xlsx(self._read(parts[position]))
        else:
            raise limits.unread_format("a zip archive")

    def _read(self, path: str) -> bytes:
        """The part whose name ends with `path`, or nothing if there is none."""
        path = "/" + path.replace("\\", "/").lower().lstrip("./")
        fitting = [name for name in self._parts if name.endswith(path)]
        if not fitting:
            return b""
        part = self._archive.getinfo(self._parts[min(fitting, key=len)])
        self._count(unpacked=part.file_size)
        xml = self._archive.read(part)
        if b"<!DOCTYPE" in xml:
            raise ValueError("it declares a document type")
        # A cell and its value are two elements, and a row is one more.
        self._elements += xml.count(b"<") - xml.count(b"</")
        cells = (self._elements - limits.MAX_SHEET_ROWS) / 2
        limits.check(cells, limits.MAX_SHEET_CELLS, "workbook cells", _REMEDY)
        for start in range(0, len(xml), limits.MAX_LINE // 2):
            next_tag = xml.find(b"<", start) % (len(xml) + 1)
            limits.check(next_tag - start, limits.MAX_LINE, "characters in a cell")
        return xml

    def _count(self, sheet: SheetScan | None = None, unpacked: int = 0) -> None:
        """Count a sheet's rectangle, and bytes that are unpacked or copied, against the limits."""
        self._bytes += unpacked
        limits.check(self._bytes, limits.MAX_UNPACKED, "bytes, unpacked", _REMEDY)
        if sheet:
            self._area += sheet.height * sheet.width
            limits.check(sheet.height, limits.MAX_SHEET_ROWS, "rows in a sheet", _REMEDY)
            remedy = f"a sheet has values as far as row {sheet.height:,} and column {sheet.width:,}"
            limits.check(self._area, limits.MAX_CELLS, "cells, blanks included", remedy)

    def _scan_xlsx(self, xml: bytes) -> SheetScan:
        if b"<sheetData" not in xml:  # some programs write <x:row> for <row>
            xml = re.sub(rb"<(/?)\w+:", rb"<\1", xml)
        limits.check(
            xml.count(b"<row") - xml.count(b"<rowB"),
            limits.MAX_SHEET_ROWS,
            "rows in a sheet",
            _REMEDY,
        )
        # A program that does not calculate formulas may store 0, and ask for a calculation later.
        placeholders = (
            (b"", b"0") if re.search(rb"fullCalcOnLoad=.[1t]", self._workbook) else (b"",)
        )
        sheet, row, column = SheetScan(), 0, 0
        for element in _XLSX_ELEMENT.finditer(xml):
            tag, letters, digits, _, empty, formula, value = element.groups(b"")
            if tag == b"row":
                row, column = int(digits or row + 1), 0
                if re.search(rb"hidden=.[1t]", element[0]):
                    sheet.hidden_rows.add(row)
                continue
            column = _column_number(letters) if letters else column + 1
            if empty:
                continue
            row = int(digits or row)
            if row > sheet.height:
                sheet.height = row
            if column > sheet.width:
                sheet.width = column
            if formula or value[:1] in b"#-":
                is_text = re.search(rb"""\st=["'](str|inlineStr|d)""", element[0])
                if (
                    formula
                    and value in placeholders
                    and (not is_text or value or element[7] is None)
                ):
                    sheet.cells[row - 1, column - 1] = UNSAVED_FORMULA
                elif value and value[:1] in b"#-" and not is_text:
                    # The library would turn a negative number in a time format into a time of day.
                    sheet.cells[row - 1, column - 1] = (
                        value.decode() if value[:1] == b"#" else float(value)
                    )
        # Each cell gets its own copy of a shared string.
        lengths = [*map(len, self._strings.split(b"si>")[1::2])]
        if max(lengths, default=0) * sheet.height * sheet.width > limits.MAX_UNPACKED:
            used = re.findall(rb"""t=.s["'][^<>]*>\s*<v>(\d+)""", xml)
            self._count(unpacked=sum(lengths[int(i)] for i in used))
        self._count(sheet)
        return sheet

    def _scan_ods(self, xml: bytes) -> list[SheetScan]:
        sheets, row = [SheetScan()], 0
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            sheet = sheets[-1]
            if element.tag == _ODS_TABLE + "table":
                self._count(sheet)
                sheets, row = [*sheets, SheetScan()], 0
                limits.check(len(sheets) - 1, limits.MAX_SHEETS, "sheets", _REMEDY)
            elif element.tag == _ODS_TABLE + "table-row":
                # One element can stand for many equal rows, or for many equal cells.
                rows, column = range(row, row + _ods_number(element, "rows-repeated")), 0
                for cell in element:
                    columns = range(column, column + _ods_number(cell, "columns-repeated"))
                    column = columns.stop
                    kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
                    if not kinds and _ODS_TABLE + "formula" not in cell.attrib:
                        continue
                    sheet.height, sheet.width = rows.stop, max(sheet.width, column)
                    self._count(unpacked=len("".join(cell.itertext())) * len(rows) * len(columns))
                    # A formula whose result is empty text has no type, but has a paragraph.
                    if "error" in kinds or not (kinds or len(cell)):
                        sheet.cells[row, columns[0]] = _ERROR_VALUE if kinds else UNSAVED_FORMULA
                    if (span := _ods_number(cell, "rows-spanned")) > 1:
                        sheet.merged.append(((row, columns[0]), (row + span - 1, columns[0])))
                    if element.get(_ODS_TABLE + "visibility", "visible") != "visible":
                        sheet.hidden_rows.update(
                            range(row + 1, rows.stop + 1)[: limits.MAX_SHEET_ROWS]
                        )
                row = rows.stop
                element.clear()
        return sheets

    def _scan_xls(self, content: bytes) -> list[SheetScan]:
        import olefile

        container = olefile.OleFileIO(io.BytesIO(content))
        _refuse_other_formats(container.exists)
        if not (name := next(filter(container.exists, ("Workbook", "Book")), None)):
            raise limits.unread_format("a Microsoft Office file that is no workbook")
        stream, sheets = container.openstream(name).read(), []
        for kind, record in _xls_records(stream, 0):
            if kind == _FILE_PASS:
                raise limits.unread_format(_OTHER_FORMATS["EncryptedPackage"])
            if kind == _BOUND_SHEET:
                sheets.append(self._scan_xls_sheet(stream, int.from_bytes(record[:4], "little")))
                limits.check(len(sheets), limits.MAX_SHEETS, "sheets", _REMEDY)
        return sheets

    def _scan_xls_sheet(self, stream: bytes, offset: int) -> SheetScan:
        sheet, empty_results, calculated = SheetScan(), [], False
        for kind, record in _xls_records(stream, offset):
            if kind == _DIMENSIONS and len(record) == 14:
                rows, columns = struct.unpack("<4xI2xH2x", record)
                limits.check(rows * columns, limits.MAX_CELLS, "cells, blanks included", _REMEDY)
            elif kind in (_ROW, _FORMULA, _BOOL_ERR, _MUL_RK, *_VALUES):
                row, column = cell = struct.unpack_from("<HH", record)
                if kind == _ROW:
                    sheet.hidden_rows.update([row + 1] if record[12] & 0x20 else [])
                    continue
                # A MulRk record holds a run of numbers, of six bytes each.
                width = column + (len(record) // 6 - 1 if kind == _MUL_RK else 1)
                sheet.height, sheet.width = max(sheet.height, row + 1), max(sheet.width, width)
                # A formula's result that is no number has the type 2 if an error, and 3 if empty.
                result = record[6] if kind == _FORMULA and record[12:14] == b"\xff\xff" else None
                if result == 2 or (kind == _BOOL_ERR and record[7]):
                    sheet.cells[cell] = _ERROR_VALUE
                empty_results += [cell] * (result == 3)
                calculated |= kind == _FORMULA and result != 3
        # Programs that do not calculate formulas store an empty result for every one.
        sheet.cells |= dict.fromkeys(() if calculated else empty_results, UNSAVED_FORMULA)
        self._count(sheet)
        return sheet


def _refuse_other_formats(contains: Callable[[str], bool]) -> None:
    for name in filter(contains, _OTHER_FORMATS):
        raise limits.unread_format(_OTHER_FORMATS[name])


@cache
def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters.upper(), 0)


def _ods_number(element: ElementTree.Element, name: str) -> int:
    return max(int(element.get(f"{_ODS_TABLE}number-{name}", 1)), 1)


def _xls_records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """The type and content of each record from `offset` to the end of that sheet."""
    while offset + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, offset)
        if kind == _EOF:
            return
        offset += 4 + size
        yield kind, stream[offset - size : offset]
