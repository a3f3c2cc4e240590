"""A DataFrame, a dict of columns or a list, as a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from analytic import validate
from explife.reading import limits
from explife.reading.sources.values import cell_text
from explife.reading.table import Table


def frame_table(source: object, decimal: str | None) -> Table:
    import pandas as pd

    if not isinstance(source, Mapping | list | tuple | np.ndarray | pd.DataFrame | pd.Series):
        raise validate.invalid("source", source, "a path, an open file, a DataFrame or a list")
    limits.check_shape(len(source) if getattr(source, "ndim", 1) else 0, 1)
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the source is not a table: {error}") from None
    limits.check_shape(*frame.shape)
    present = frame.notna().to_numpy()
    kept = present.any(axis=1)
    if not kept.any():
        raise ValueError("there are no data: the source is empty")
    columns: list[Sequence[str]] = [
        [
            cell_text(value, decimal).strip() if there else ""
            for value, there in zip(frame.iloc[kept, i].tolist(), present[kept, i], strict=True)
        ]
        for i in range(frame.shape[1])
    ]
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    titles = [cell_text(name).strip() for name in frame.columns]
    return Table(
        titles, columns, np.flatnonzero(kept).tolist(), ("A table in memory.",), not unnamed
    )
