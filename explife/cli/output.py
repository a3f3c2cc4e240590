"""Send a command's result to the screen as text or JSON, and to files as CSV or a figure."""

import io
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from explife.presenting.terminal import Record, column_names, table as table
from explife.presenting.text import as_csv, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def emit(
    document: Record, rows: list[Record], lines: list[str], as_json: bool, csv: Path | None
) -> None:
    """One result in the forms asked for: `document` as JSON, `rows` as CSV, `lines` as text."""
    if csv is not None:
        if csv.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise click.UsageError("--csv writes text and not a workbook: end the name in .csv")
        header = column_names(rows)
        content = as_csv(header, ([row.get(name) for name in header] for row in rows))
        if str(csv) == "-":
            if as_json:
                raise click.UsageError("--json and --csv - cannot both have the screen")
            # Standard output adds the carriage return itself where the platform has one.
            click.echo(content.replace("\r\n", "\n"), nl=False)
            return
        write_file(csv, content.encode())
    if as_json:
        click.echo(json.dumps(_null_for_infinity(document), indent=2, allow_nan=False))
    else:
        click.echo("\n".join(map(printable, lines)))


def write_file(path: Path, content: bytes) -> None:
    """Write the whole file, or leave the old one as it was."""
    from montecarlo.storage.files import write_atomically

    write_atomically(path, content)


def save_figure(path: Path, draw: Callable[["Figure"], object]) -> None:
    """Save the figure that `draw` fills, in the format that the file's ending names."""
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=(7, 4.5), layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(buffer, format=path.suffix[1:].lower() or "png", dpi=130)
    write_file(path, buffer.getvalue())


def _null_for_infinity(value: object) -> object:
    if isinstance(value, dict):
        return {key: _null_for_infinity(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_null_for_infinity(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
