"""Each column lists the lives of one group."""

import numpy as np

from explife.reading import columns, limits, names
from explife.reading.cells.labels import tidy_label
from explife.reading.cells.times import Times, read_times
from explife.reading.kinds.entries import Entries
from explife.reading.kinds.lives import marks_note
from explife.reading.request import Reading


def read(reading: Reading) -> Entries:
    table = reading.table
    if not table.has_header:
        raise ValueError("wide data need a header of labels that are not plain numbers")
    used = [
        i
        for i, cells in enumerate(table.columns)
        if any(cells) and not (i == 0 and columns.is_row_index(table, 0))
    ]
    if not used:
        raise ValueError("there are no data: no column holds times")
    limits.check(len(used), limits.MAX_GROUPS, "groups")
    groups: dict[str, Times] = {}
    rows: list[int] = []
    for column in used:
        label = tidy_label(table.names[column])
        role = names.has_role(label) or names.names_survivors(label)
        if not label or role or label in groups:
            raise ValueError(
                f"wide data need a distinct group label for each column, and + after a survivor's "
                f"time; got the label {label[:60]!r}"
            )
        filled = [row for row, cell in enumerate(table.columns[column]) if cell]
        groups[label] = read_times(reading, column, filled)
        reading.roles[f"group {label}"] = column
        rows += filled
    found = list(groups.values())
    if len(units := {times.in_unit for times in found}) > 1:
        raise ValueError(f"the columns must share a unit, but are {' and '.join(sorted(units))}")
    marked = np.concatenate([times.marked for times in found])
    reading.note(f"Each column is one group's lives, {found[0].in_unit}.")
    reading.note(marks_note(marked))
    return Entries(
        "life",
        np.array(rows),
        np.concatenate([times.values for times in found]),
        ~marked,
        np.ones(len(rows), np.int64),
        groups=(list(groups), np.repeat(range(len(found)), [len(times.values) for times in found])),
    )
