"""Limits on the size of the data. Each is checked before the work that it bounds."""

# At these limits, reading takes about ten seconds and a gigabyte of memory.
MAX_BYTES = 200 * 10**6
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_TABLE_CELLS = 20_000_000
MAX_LINE = 2_000_000
MAX_GROUPS = 10_000
# Sums of counts stay exact in floating point.
MAX_COUNTED_UNITS = 10**12
# A workbook is slower to read than text, and a small one can unpack to any size.
MAX_SHEET_ROWS = 2**20
MAX_SHEET_CELLS = 2_500_000
MAX_SHEETS = 1_000
MAX_UNPACKED = 400 * 10**6


class UnsupportedDataError(ValueError):
    """The data are not damaged, but are too large or in a format that is not read."""


def check(size: float, limit: int, what: str, remedy: str = "") -> None:
    """Refuse a `size`, counted in `what`, that is over its `limit`."""
    if size > limit:
        raise UnsupportedDataError(
            f"the data are over the limit of {limit:,} {what}{remedy and ': '}{remedy}"
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check(rows, MAX_ROWS, "rows", "give equal rows once, with a count column")
    check(columns, MAX_COLUMNS, "columns", "give each life a row")
    check(rows * columns, MAX_TABLE_CELLS, "cells", "leave out the columns that are not needed")


def unread_format(name: str) -> UnsupportedDataError:
    """The error for a file whose format is known, and is not read."""
    return UnsupportedDataError(
        f"the file is {name}, which explife does not read: save the table as CSV or xlsx"
    )
