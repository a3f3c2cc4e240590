"""A file, a stream, a workbook or a DataFrame, as a table of text."""

import io
import os
import sys
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analytic import validate
from explife.reading import names
from explife.reading.table import MAX_CELLS, MAX_ROWS, Row, Table, build, filled
from explife.reading.text_files import decode, text_table

MAX_BYTES = 200 * 10**6
_MAX_UNPACKED = 2 * 10**9


def load_table(
    source: Any, wanted: Sequence[str], decimal: str | None, encoding: str | None, sheet: str | None
) -> Table:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        return _frame_table(source, decimal)
    content = _content(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _sheet_table(content, wanted, decimal, sheet)
    if sheet is not None:
        raise validate.refusal("sheet", sheet, "left out for a file that is not a workbook")
    if isinstance(content, str):
        return text_table(content, "Unicode", wanted, decimal)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old .xls or a protected workbook: save it as xlsx or CSV")
    return text_table(*decode(content, encoding), wanted, decimal)


def _content(source: Any) -> bytes | str:
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
    else:
        with Path(source).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"the file is over the limit of {MAX_BYTES // 10**6} MB: add a count column"
        )
    return content


def cell_text(value: Any, decimal: str | None = None) -> str:
    """A value as it would be typed, so that 10.0 in a sheet is the label "10"."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        text = "" if value != value else repr(float(value)).removesuffix(".0")
        return text.replace(".", decimal or ".")
    return "" if value is None else str(value)


def _frame_table(source: Any, decimal: str | None) -> Table:
    import pandas as pd

    if not isinstance(source, Mapping | list | tuple | np.ndarray | pd.DataFrame | pd.Series):
        raise validate.refusal("source", source, "a path, an open file, a DataFrame or a list")
    frame = pd.DataFrame(source)
    if len(frame) > MAX_ROWS or frame.size > MAX_CELLS:
        raise ValueError(f"the limit is {MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
    present = frame.notna().to_numpy()
    kept = present.any(axis=1)
    if not kept.any():
        raise ValueError("there are no data: the source is empty")
    columns: list[Sequence[str]] = [
        [
            cell_text(value, decimal).strip() if there else ""
            for value, there in zip(frame.iloc[kept, i].tolist(), present[kept, i], strict=True)
        ]
        for i in range(frame.shape[1])
    ]
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    titles = [cell_text(name).strip() for name in frame.columns]
    return Table(
        titles, columns, np.flatnonzero(kept).tolist(), ("A table in memory.",), not unnamed
    )


def _sheet_table(
    content: bytes, wanted: Sequence[str], decimal: str | None, name: str | None
) -> Table:
    import openpyxl

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs record too small a range
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [cell_text(value, decimal) for value in values]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        try:
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
            if unpacked > _MAX_UNPACKED:
                raise ValueError("the workbook unpacks to over the limit of 2 GB")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            used = [sheet.title for sheet in book.worksheets if any(filled(rows(sheet)))]
            if not used:
                raise ValueError("there are no data: the workbook is empty")
            if name is None and len(used) > 1:
                raise ValueError(
                    f"the sheets {used} all hold data: choose with {names.option('sheet')}"
                )
            name = used[0] if name is None else validate.choice("sheet", name, used)
            return build(rows(book[name]), wanted, [f"Sheet {name!r} of a workbook."])
        except ValueError:
            raise
        except Exception as error:  # openpyxl reports damage in many ways
            raise ValueError(f"the file is not a readable xlsx workbook ({error})") from None
