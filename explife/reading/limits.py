"""How much is read. Each limit is checked before the work that it bounds."""

MAX_BYTES = 200 * 10**6
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_LINE = 2_000_000
MAX_GROUPS = 10_000
MAX_UNITS = 10**12
# A workbook is far slower to read than text, and a small one can unpack to any size.
MAX_SHEET_ROWS = 2**20
MAX_SHEET_CELLS = 2_500_000
MAX_SHEETS = 1_000
MAX_UNPACKED = 400 * 10**6


class OverLimit(ValueError):
    """The data are sound, but too large."""


def check(found: int, most: int, what: str, remedy: str = "") -> None:
    if found > most:
        raise OverLimit(f"the data are over the limit of {most:,} {what}{remedy and ': '}{remedy}")


def check_shape(rows: int, columns: int) -> None:
    check(rows, MAX_ROWS, "rows", "give equal rows once, with a count column")
    check(columns, MAX_COLUMNS, "columns", "give each life a row")
    check(rows * columns, MAX_CELLS, "cells", "leave out the columns that are not needed")
