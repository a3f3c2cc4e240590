"""Rows of text made into named columns: finding the header, and leaving out what is not data."""

import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeAlias

from explife.reading import names

# A line's number, and its cells.
Row: TypeAlias = tuple[int, list[str]]

MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
# The header must be among this many rows from the top.
SAMPLE = 200
_NUMBER_LIKE = re.compile(
    r"[-+<>\u2212]? ?[.,]?\d[\d.,' \u00a0\u202f\u2019]*([eE][-+]?\d+)? ?[+*]?"
)
_MISSING = re.compile(r"[-+]?(na|n/a|nan|null|none|inf\w*|\?|-+|\.|#.*[!?]|#n/a)", re.IGNORECASE)
_TOTALS = re.compile(r"(grand |sub)?totals?\b.*|sum|mean( .*)?|average( .*)?|median|mt[bt]f")


@dataclass(frozen=True)
class Table:
    """`separator` is None for a sheet or a DataFrame, whose numbers were never text."""

    names: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    notes: tuple[str, ...]
    has_header: bool = True
    separator: str | None = None

    def fault(self, row: int, column: int, problem: str) -> ValueError:
        cell = self.columns[column][row]
        found = reprlib.repr(cell) if cell else "a blank"
        where = f"{'row' if self.separator is None else 'line'} {self.lines[row]}"
        return ValueError(f"{where}: {found} in column {self.names[column]!r} {problem}")

    def listing(self, columns: Iterable[int] | None = None) -> str:
        chosen = self.names if columns is None else [self.names[column] for column in columns]
        return ", ".join(repr(name[:60]) for name in chosen[:30]) + (", ..." * (len(chosen) > 30))


def looks_numeric(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMBER_LIKE.fullmatch(cell))


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Rows with their cells trimmed, and without the empty ones."""
    for line, cells in rows:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def find_header(sample: list[Row], wanted: Sequence[str]) -> int | None:
    """The last row that names a time before numbers begin under it, else the row above the data."""
    header, column = None, 0
    for index, (_, cells) in enumerate(sample):
        if header is not None and column < len(cells) and looks_numeric(cells[column]):
            break
        named = [i for i, cell in enumerate(cells) if cell in wanted or names.is_time(cell)]
        # "Duration, 500" is a fact about the test, and not a header.
        a_fact = len(cells) == 2 and any(map(looks_numeric, cells))
        if named and not a_fact and not looks_numeric(cells[named[0]]):
            header, column = index, named[0]
    if header is not None:
        return header
    first = next((i for i, (_, cells) in enumerate(sample) if any(map(looks_numeric, cells))), 1)
    # A header may mix numbers with words, if numbers stand under a word.
    if first + 1 < len(sample):
        for above, below in zip(sample[first][1], sample[first + 1][1], strict=False):
            if above and looks_numeric(below) and not looks_numeric(above):
                return first
    return first - 1 if first and sample else None


def build(
    rows: Iterable[Row], wanted: Sequence[str], notes: list[str], *, spaced: bool = False
) -> Table:
    """`wanted` are names that the header may hold. In `spaced` text, no cell can be blank."""
    rest = filled(rows)
    sample = list(islice(rest, SAMPLE))
    if not sample:
        raise ValueError("there are no data: the source is empty")
    header = find_header(sample, wanted)
    if header is None and len(sample) == 1 and all(map(looks_numeric, sample[0][1])):
        sample = [(sample[0][0], [cell]) for cell in sample[0][1]]  # a list on one line
    body = sample if header is None else sample[header + 1 :]
    if not body:
        raise ValueError(f"there are no data under the header on line {sample[-1][0]}")
    if header is None:
        titles = [str(i + 1) for i in range(max(len(cells) for _, cells in body))]
    else:
        titles = _titles(sample[header], body, spaced)
        _refuse_data_above(sample[: header + 1], titles)
        if header:
            notes = [*notes, f"Skipped what stands above the header on line {sample[header][0]}."]
    lines, columns = _columns(chain(body, rest), len(titles), spaced)
    kept = [
        i for i, column in enumerate(columns) if any(column) or (header is not None and titles[i])
    ]
    return Table(
        [titles[i] for i in kept],
        [columns[i] for i in kept],
        lines,
        tuple(notes),
        header is not None,
    )


def _titles(header: Row, body: list[Row], spaced: bool) -> list[str]:
    titles = header[1]
    widths = {len(cells) for _, cells in body}
    if spaced and titles[0] == "#" and widths == {len(titles) - 1}:
        return titles[1:]  # a header written as a comment
    numbered = all(cells[0] == str(i) for i, (_, cells) in enumerate(body, 1))
    if spaced and numbered and widths == {len(titles) + 1}:
        return ["", *titles]  # R leaves the row names without a title
    return titles


def _refuse_data_above(top: list[Row], titles: list[str]) -> None:
    """What passes for a title or a header must not be a row of data with a typing error."""
    times = [i for i, title in enumerate(titles) if names.is_time(title)]
    for line, cells in top:
        if (
            times
            and len(cells) == len(titles)
            and all(looks_numeric(cells[i]) for i in (0, times[0]))
        ):
            raise ValueError(f"line {line} looks like data, but stands above the header")
        lone = len(titles) == 1 and not times
        if lone and (
            _MISSING.fullmatch(cells[0]) or re.match(r"\W?\d\S*( \S+)?$|\S\d+[.,]?\d*$", cells[0])
        ):
            raise ValueError(
                f"line {line}: {reprlib.repr(cells[0])} is neither a time nor a header"
            )


def _columns(
    rows: Iterable[Row], width: int, spaced: bool
) -> tuple[list[int], list[Sequence[str]]]:
    lines: list[int] = []
    flat: list[str] = []
    most = min(MAX_ROWS, MAX_CELLS // width)
    for line, cells in rows:
        if len(cells) != width:
            if spaced or len(cells) > width:
                raise ValueError(
                    f"line {line} has {len(cells)} values where {width} are expected; look for a "
                    "missing value, or a separator inside a number"
                )
            cells += [""] * (width - len(cells))
        lines.append(line)
        flat += cells
        if len(lines) > most:
            raise ValueError(f"the limit is {MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
    return lines, [flat[i::width] for i in range(width)]


def refuse_totals(table: Table) -> None:
    for row in range(max(len(table.lines) - 6, 0), len(table.lines)):
        for column, cells in enumerate(table.columns):
            if _TOTALS.fullmatch(names.plain_name(cells[row])) and cells.count(cells[row]) == 1:
                raise table.fault(row, column, "marks a summary and not a unit: remove the row")
