"""The cells of an xlsx file, streamed at a cost bounded by the limits.

openpyxl's own reader pads every row and column out to the last styled cell, and parses whole
parts before a limit can be checked. Only its knowledge of number formats and dates is used here.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import TypeVar
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, STRIP_RE, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from explife.reading import limits
from explife.reading.sources.header import Row
from explife.reading.sources.values import cell_text

Attributes = dict[str, str]
Value = TypeVar("Value")
_CHUNK = 1 << 14
_AS_CSV = "save the sheet as CSV"
# A cell and its value are two elements, and a row is one more.
_MAX_ELEMENTS = 2 * limits.MAX_SHEET_CELLS + limits.MAX_SHEET_ROWS
_MAX_SETTINGS = 500_000


class Damaged(Exception):
    """The file breaks the rules of its format."""


class _Memo(dict[str, Value]):
    """A function's results, at the cost of a dict's look-up."""

    def __init__(self, function: Callable[[str], Value]) -> None:
        self._function = function

    def __missing__(self, key: str) -> Value:
        self[key] = self._function(key)
        return self[key]


class Workbook:
    """`sheets` maps each worksheet's name to its part. All that is read shares one allowance."""

    def __init__(self, content: bytes, decimal: str | None) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._decimal = decimal
        self._unpacked = self._elements = self._cells = 0
        main = next(part for kind, part in self._links("").values() if kind == "officeDocument")
        links, settings = self._links(main), self._settings(main)
        parts = dict(links.values())
        self.sheets = {
            sheet["name"]: links[target][1]
            for tag, sheet in settings
            for key, target in sheet.items()
            if tag == "sheet" and key.endswith(":id") and links[target][0] == "worksheet"
        }
        limits.check(len(self.sheets), limits.MAX_SHEETS, "sheets", _AS_CSV)
        from_1904 = any(found.get("date1904") in ("1", "true") for _, found in settings)
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self._formats = self._time_formats(parts["styles"]) if "styles" in parts else {}
        self._strings = self._shared(parts["sharedStrings"]) if "sharedStrings" in parts else []

    def check_size(self, part: str) -> None:
        """Counting tags is far quicker than parsing them, so a huge part is refused at once."""
        rows = elements = 0
        with self._archive.open(part) as file:
            while chunk := file.read(1 << 20):
                rows += chunk.count(b"<row>") + chunk.count(b"<row ") + chunk.count(b"<row/")
                elements += chunk.count(b"<") - chunk.count(b"</")
                limits.check(file.tell(), limits.MAX_UNPACKED, "bytes, unpacked", _AS_CSV)
                limits.check(rows, limits.MAX_SHEET_ROWS, "rows in a sheet", _AS_CSV)
                _check_elements(self._elements + elements)

    def rows(self, sheet: str) -> Iterator[Row]:
        """The rows that hold a value, up to their last value."""
        local, columns = _Memo(_local_name), _Memo(column_index_from_string)
        pieces: list[str] = []
        done: list[Row] = []
        cells: list[str] = []
        cell: Attributes = {}
        value = ""
        line = column = seen = 0

        # These two run for every element, so they call as little as they can.
        def start(tag: str, attributes: Attributes) -> None:
            nonlocal cell, cells, line, column, seen
            self._elements += 1
            pieces.clear()
            if (tag := local[tag]) == "c":
                cell, place = attributes, attributes.get("r")
                column = columns[place.rstrip("0123456789")] if place else column + 1
            elif tag == "row":
                line = int(float(attributes.get("r", line + 1)))
                cells, column, seen = [], 0, seen + 1

        def end(tag: str) -> None:
            nonlocal value
            if (tag := local[tag]) in ("v", "t"):
                value += "".join(pieces)
            elif tag == "c" and value:
                if column != len(cells) + 1:
                    if column <= len(cells):
                        raise Damaged(f"the cells of row {line} are out of order")
                    cells.extend([""] * (column - len(cells) - 1))
                cells.append(self._value(value, cell))
                value = ""
            elif tag == "row" and cells:
                done.append((line, cells))
                self._cells += len(cells)

        for _ in self._parse(self.sheets[sheet], start, end, pieces):
            limits.check(seen, limits.MAX_SHEET_ROWS, "rows in a sheet", _AS_CSV)
            limits.check(len(value), limits.MAX_LINE, "characters in a cell")
            limits.check(self._cells, limits.MAX_CELLS, "cells, blanks included", _AS_CSV)
            yield from done
            done.clear()

    def _value(self, text: str, cell: Attributes) -> str:
        kind = cell.get("t", "n")
        if kind == "s":
            return self._strings[int(text)]
        if kind != "n":
            return str(text not in ("0", "false")) if kind == "b" else text
        if (shown := self._formats.get(cell.get("s", "0"))) is None:
            return text if text.isdigit() else cell_text(float(text), self._decimal)
        try:
            if shown == "duration":  # a sheet keeps days, to the millisecond
                return cell_text(timedelta(milliseconds=round(float(text) * 86_400_000)))
            return str(from_excel(float(text), self._epoch))
        except (OverflowError, ValueError):
            return "#VALUE!"

    def _time_formats(self, part: str) -> dict[str, str]:
        """The styles that show a number as a "date" or a "duration"."""
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        # The format keeps these numbers for the dates of East Asian locales.
        codes |= {str(number): "yyyy" for number in (*range(27, 32), 36, *range(50, 59))}
        styles, section = [], ""
        for tag, found in self._settings(part):
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[found["numFmtId"]] = found["formatCode"][:255]
            elif (section, tag) == ("cellXfs", "xf"):
                styles.append(found.get("numFmtId", "0"))
        kinds = {
            number: "date" if _shows_a_date(code) else "duration"
            for number, code in codes.items()
            if is_date_format(code)
        }
        return {str(i): kinds[number] for i, number in enumerate(styles) if number in kinds}

    def _shared(self, part: str) -> list[str]:
        """Each string may come in runs, and be followed by a phonetic guide."""
        self.check_size(part)
        local = _Memo(_local_name)
        pieces: list[str] = []
        runs: list[str] = []
        strings: list[str] = []

        def start(tag: str, attributes: Attributes) -> None:
            self._elements += 1
            pieces.clear()

        def end(tag: str) -> None:
            if (tag := local[tag]) == "t":
                runs.append("".join(pieces))
            elif tag == "rPh":
                del runs[-1:]
            elif tag == "si":
                strings.append("".join(runs).replace("_x000D_", "").replace("_x005F_", "_"))
                runs.clear()

        for _ in self._parse(part, start, end, pieces):
            limits.check(sum(map(len, runs)), limits.MAX_LINE, "characters in a cell")
        return strings

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that `part` refers to."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/"),
            )
            for tag, link in self._settings(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    def _settings(self, part: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        for _ in self._parse(part, lambda tag, given: found.append((_local_name(tag), given))):
            limits.check(len(found), _MAX_SETTINGS, "styles and settings", _AS_CSV)
        return found

    def _parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        pieces: list[str] | None = None,
    ) -> Iterator[None]:
        """Feed a part to the handlers, pausing after each chunk. Its text goes to `pieces`."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = None if pieces is None else pieces.append
        parser.StartDoctypeDeclHandler = _refuse_doctype
        with self._archive.open(part) as file:
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk)
                self._unpacked += len(chunk)
                limits.check(sum(map(len, pieces or ())), limits.MAX_LINE, "characters in a cell")
                limits.check(self._unpacked, limits.MAX_UNPACKED, "bytes, unpacked", _AS_CSV)
                limits.check(
                    file.tell() - parser.CurrentByteIndex, limits.MAX_LINE, "bytes in a tag"
                )
                _check_elements(self._elements)
                yield
        parser.Parse(b"", True)
        yield


def _check_elements(elements: int) -> None:
    if elements > _MAX_ELEMENTS:
        limits.check(elements, limits.MAX_SHEET_CELLS, "workbook cells", _AS_CSV)


def _local_name(tag: str) -> str:
    """Some programs write <x:row> for <row>."""
    return tag.rpartition(":")[2]


def _shows_a_date(code: str) -> bool:
    """Otherwise it shows a length of time: h:mm, [h]:mm:ss or d hh:mm."""
    code = STRIP_RE.sub("", code.split(";")[0]).lower()
    return bool(re.search(r"y|mmm|d[-/.\\]+m|m[-/.\\]+d", code)) or not re.search("[hs]|\\[m", code)


def _refuse_doctype(*declared: object) -> None:
    raise Damaged("it declares a document type")
