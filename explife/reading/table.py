"""`DataTable`: named columns of text, whatever their source, with errors that name a cell."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
from numpy.typing import ArrayLike

from analytic.arrays import Array

# This text stands in a workbook's cell whose formula was never calculated.
UNSAVED_FORMULA = "#UNSAVED!"
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_FLOATS = (float, np.floating)


@dataclass(frozen=True)
class DataTable:
    """Columns of trimmed text. Rows and columns are referred to by their positions, from 0.

    `lines` has each row's number in the source. `separator` is None for a sheet or a DataFrame,
    whose numbers were never text. `units` has what a row under the header says of each name.
    """

    names: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    notes: tuple[str, ...]
    has_header: bool = True
    separator: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)

    def error(self, row: int, column: int, problem: str) -> ValueError:
        """An error that quotes a cell, gives its place, and ends with `problem`."""
        cell = self.columns[column][row]
        shown = reprlib.repr(cell) if cell else "a blank"
        if cell == UNSAVED_FORMULA:
            shown, problem = "a formula", "has no stored value: open the workbook and save it"
        place = f"{'row' if self.separator is None else 'line'} {self.lines[row]}"
        return ValueError(f"{place}: {shown} in column {self.title(column)} {problem}")

    def refuse(self, bad: ArrayLike, column: int, problem: str) -> None:
        """Raise the `error` of the first row that is `bad`, if any is."""
        if np.any(bad):
            raise self.error(int(np.argmax(bad)), column, problem)

    def title(self, *columns: int) -> str:
        """The quoted names of some columns, or by default of all."""
        return quoted([self.names[i] for i in columns] or self.names, 30)

    def sample(self, column: int) -> list[str]:
        """The first cells that are not blank."""
        return [cell for cell in self.columns[column][:200] if cell][:50]

    def labels(self, column: int, *, fill_down: bool = False) -> tuple[list[str], Array]:
        """The `distinct` labels of a column. With `fill_down`, a blank repeats the label above."""
        cells, above = self.columns[column], ""
        texts, index = distinct([above := cell or above for cell in cells] if fill_down else cells)
        labels, merged = distinct([*map(tidy_label, texts)])
        return labels, merged[index]


def distinct(cells: Sequence[str]) -> tuple[list[str], Array]:
    """Each text once, in order of appearance, and for each cell the position of its text."""
    positions: dict[str, int] = {}
    index = np.array([positions.setdefault(cell, len(positions)) for cell in cells], np.int64)
    return list(positions), index


def quoted(texts: Iterable[str], most: int = 8) -> str:
    """A list of the user's texts that is short enough for a message."""
    texts = list(texts)
    return ", ".join(repr(text[:60]) for text in texts[:most]) + ", ..." * (len(texts) > most)


def tidy_label(cell: str) -> str:
    """One spelling for labels that look the same, whatever their spaces and accents are made of."""
    visible = _INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).replace("\u2011", "-")
    return " ".join(visible.split())


def similar_labels(labels: list[str]) -> str:
    """Two labels that differ only in case or spaces, quoted; or "" if there are none."""
    spellings: dict[str, str] = {}
    for label in labels:
        if (first := spellings.setdefault(label.casefold().replace(" ", ""), label)) != label:
            return f"{first!r} and {label!r}"
    return ""


def cell_text(value: object, decimal: str | None = None) -> str:
    """A value from a sheet or from memory as it would be typed: 10.0 as 10, 1.5 days as 36:00:00."""
    if isinstance(value, str):
        return value
    if isinstance(value, _FLOATS):
        text = "" if value != value else repr(float(value)).removesuffix(".0")
        return text.replace(".", decimal or ".")
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta):
        minutes, micro = divmod(abs(value) // timedelta(microseconds=1), 60 * 10**6)
        clock = f"{minutes // 60}:{minutes % 60:02}:{micro / 1e6:09.6f}".removesuffix(".000000")
        return "-" * (value < timedelta(0)) + clock
    return "" if value is None else str(value)
