"""Values from a sheet or from memory, as the text that a person would type."""

from datetime import timedelta

import numpy as np

_FLOATS = (float, np.floating)


def cell_text(value: object, decimal: str | None = None) -> str:
    """So that 10.0 in a sheet is the label "10", and a timedelta is 36:00:00."""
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
