"""A file, a stream, a workbook or a DataFrame, as a table of text."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from analytic import validate
from explife.reading import limits
from explife.reading.sources.frames import frame_table
from explife.reading.sources.text_files import decode, text_table
from explife.reading.table import Table


def load_table(
    source: object,
    wanted: Sequence[str],
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Table:
    content = _content(source)
    if content is None:
        return frame_table(source, decimal)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        from explife.reading.sources.workbooks import sheet_table  # openpyxl is slow to import

        return sheet_table(content, wanted, decimal, sheet)
    if sheet is not None:
        raise validate.invalid("sheet", sheet, "left out for a file that is not a workbook")
    if isinstance(content, str):
        return text_table(content, "Unicode", wanted, decimal)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old .xls or a protected workbook: save it as xlsx or CSV")
    return text_table(*decode(content, encoding), wanted, decimal)


def _content(source: object) -> bytes | str | None:
    """What a file holds, or None for data in memory."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as file:
            content = file.read(limits.MAX_BYTES + 1)
    elif callable(read := getattr(source, "read", None)):
        content = read(limits.MAX_BYTES + 1)
    else:
        return None
    if len(content) > limits.MAX_BYTES:
        raise ValueError(
            f"the file is over the limit of {limits.MAX_BYTES // 10**6} MB: add a count column"
        )
    return content
