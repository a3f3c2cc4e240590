"""Tables on the screen, JSON and CSV."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, Context
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from explife.presenting.text import as_csv, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A record for JSON or a table, whose values are of any plain type.
Row = dict[str, Any]


class Shown(float):
    """A number in a rule. JSON and CSV get it whole, and the screen gets `text`."""

    text: str

    @classmethod
    def to(cls, digits: int, value: float, printed: float | None = None) -> float:
        """With that many digits, of `printed` if that is to stand for it."""
        from analytic.formatting import format_number

        if isinstance(value, int):
            return value
        shown = cls(value)
        shown.text = format_number(value if printed is None else printed, digits)
        return shown

    @classmethod
    def at_least(cls, value: float) -> float:
        """Rounded up, for a time or a level at which less would not do."""
        digits = max(6, len(f"{value:.0f}"))
        return cls.to(
            digits, value, float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))
        )


def emit(document: Row, rows: list[Row], lines: list[str], as_json: bool, csv: Path | None) -> None:
    """One result in the forms asked for: `document` as JSON, `rows` as CSV, `lines` as text."""
    if csv is not None:
        if csv.suffix.lower() in (".xlsx", ".xls"):
            raise click.UsageError("--csv writes text and not a workbook: end the name in .csv")
        header = _header(rows)
        content = as_csv(header, ([row.get(name) for name in header] for row in rows))
        if str(csv) == "-":
            if as_json:
                raise click.UsageError("--json and --csv - cannot both have the screen")
            click.echo(content, nl=False)
            return
        write_file(csv, content.encode())
    if as_json:
        click.echo(json.dumps(_finite(document), indent=2, allow_nan=False))
    else:
        click.echo("\n".join(map(printable, lines)))


def write_file(path: Path, content: bytes) -> None:
    from montecarlo.storage.files import write_atomically

    write_atomically(path, content)


def table(rows: Sequence[Row]) -> list[str]:
    """Aligned lines, with text to the left and numbers to the right."""
    columns = []
    for name in _header(rows):
        cells = [name.replace("_", " "), *(cell(row.get(name)) for row in rows)]
        is_text = any(isinstance(row.get(name), str) for row in rows)
        width = max(map(len, cells))
        columns.append([text.ljust(width) if is_text else text.rjust(width) for text in cells])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def cell(value: object) -> str:
    if isinstance(value, Shown):
        return value.text
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return "-" if value is None else printable(value)


def _header(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def save_figure(path: Path, draw: Callable[[Axes], object]) -> None:
    """`draw(ax)` fills the figure; the file's ending picks the format."""
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=(7, 4.5), layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(buffer, format=path.suffix[1:].lower() or "png", dpi=130)
    write_file(path, buffer.getvalue())
