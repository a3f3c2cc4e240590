"""A column of labels: of groups, or of systems."""

import re
import unicodedata

import numpy as np

from analytic.arrays import Array
from explife.reading.cells.numbers import distinct_cells
from explife.reading.table import Table

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")


def tidy_label(cell: str) -> str:
    """Labels that look the same are the same, whatever their spaces and accents are made of."""
    seen = _INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).replace("\u2011", "-")
    return " ".join(seen.split())


def read_labels(
    table: Table, column: int, what: str, *, fill_down: bool = False
) -> tuple[list[str], Array]:
    """The labels in order of appearance, and each row's place among them."""
    given = table.columns[column]
    if fill_down:
        above = ""
        given = [above := cell or above for cell in given]
    cells, which = distinct_cells(given)
    labels, same = distinct_cells([tidy_label(cell) for cell in cells])
    if "" in labels:
        row = int(np.argmax(same[which] == labels.index("")))
        raise table.fault(row, column, f"is not the label of a {what}: give one in every row")
    return labels, same[which]


def near_twins(labels: list[str]) -> tuple[str, str] | None:
    """Two labels that differ only in case or spaces."""
    seen: dict[str, str] = {}
    for label in labels:
        if (first := seen.setdefault(label.casefold().replace(" ", ""), label)) != label:
            return first, label
    return None
