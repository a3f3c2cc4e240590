"""What every kind of row is turned into."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array
from explife.reading.life_data import RowKind as Kind


@dataclass(frozen=True)
class Entries:
    """The arrays of a `LifeData`, and for each entry the row of the table that it came from.

    Where entries are not units, `units` has what each adds to their number. `groups` has labels
    and each entry's place among them, if the layout itself makes groups.
    """

    kind: Kind
    rows: Array
    times: Array
    failed: Array
    counts: Array
    units: Array | None = None
    groups: tuple[list[str], Array] | None = None


def pooled(kind: Kind, exposure: Array, failures: Array, units: Array, rows: Array) -> Entries:
    """For rows that give only totals: one entry carries the failures, and another the time."""
    none = np.zeros(len(rows), np.int64)
    return Entries(
        kind,
        np.tile(rows, 2),
        np.concatenate([none, exposure]),
        np.repeat([True, False], len(rows)),
        np.concatenate([failures, none + 1]),
        np.concatenate([none, units]),
    )
