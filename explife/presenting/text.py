"""Keeping a user's text from acting as a command in a terminal or a formula in a spreadsheet."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_SPREADSHEET_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
# These are invisible, but are part of ordinary spelling in Persian and in Indic scripts.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_SIGNED_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: Any) -> str:
    """Return the text on one line, with control characters spelled out as in a Python string."""
    text = str(text)
    return text if text.isprintable() else "".join(map(_printable_character, text))


def _printable_character(char: str) -> str:
    if unicodedata.category(char) == "Zs":  # any kind of space, such as a no-break space
        return " "
    return char if char.isprintable() or char in _JOINERS else ascii(char)[1:-1]


def as_csv(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV text, with CRLF line endings. Write it as bytes, or they may be translated."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_field(value) for value in row] for row in (header, *rows))
    return buffer.getvalue()


def _field(value: Any) -> Any:
    if (
        isinstance(value, str)
        and _SPREADSHEET_FORMULA.match(value)
        and not _SIGNED_NUMBER.fullmatch(value)
    ):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return "" if isinstance(value, float) and math.isnan(value) else value
