"""A study as a script defines it: a `cell` and a `grid`, and optionally how to present it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from montecarlo.checks.check import Cell
from montecarlo.checks.grid import Grid
from montecarlo.running.neighbours import Neighbours


@dataclass(frozen=True)
class Study:
    """`answer` makes a sentence from the result, and `table` a DataFrame."""

    name: str
    cell: Cell
    grid: Grid
    question: str = ""
    answer: Callable[[Any], str] | None = None
    table: Callable[[Any], Any] | None = None
    figures: Sequence[dict[str, Any]] = ()
    neighbours: Neighbours = field(default_factory=Neighbours)
