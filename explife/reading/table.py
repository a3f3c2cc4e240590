"""Named columns of text, whatever their source."""

import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from explife.reading import names

_TOTALS = re.compile(r"(grand |sub)?totals?\b.*|sum|mean( .*)?|average( .*)?|median|mt[bt]f")


@dataclass(frozen=True)
class Table:
    """`separator` is None for a sheet or a DataFrame, whose numbers were never text.

    `units` has what a row of units under the header says, by the column's name.
    """

    names: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    notes: tuple[str, ...]
    has_header: bool = True
    separator: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)

    def fault(self, row: int, column: int, problem: str) -> ValueError:
        cell = self.columns[column][row]
        found = reprlib.repr(cell) if cell else "a blank"
        where = f"{'row' if self.separator is None else 'line'} {self.lines[row]}"
        return ValueError(f"{where}: {found} in column {self.title(column)} {problem}")

    def fault_at(self, cell: str, column: int, problem: str) -> ValueError:
        """The fault of the first row that holds `cell`."""
        return self.fault(self.columns[column].index(cell), column, problem)

    def title(self, column: int) -> str:
        return repr(self.names[column][:60])

    def listing(self, columns: Iterable[int] | None = None) -> str:
        chosen = list(range(len(self.names)) if columns is None else columns)
        return ", ".join(map(self.title, chosen[:30])) + (", ..." * (len(chosen) > 30))

    def sample(self, column: int) -> list[str]:
        """The first cells that are not blank."""
        return [cell for cell in self.columns[column][:200] if cell][:50]


def refuse_totals(table: Table) -> None:
    for row in range(max(len(table.lines) - 6, 0), len(table.lines)):
        for column, cells in enumerate(table.columns):
            if _TOTALS.fullmatch(names.plain_name(cells[row])) and cells.count(cells[row]) == 1:
                raise table.fault(row, column, "marks a summary and not a unit: remove the row")
