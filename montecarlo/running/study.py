"""A study as a script defines it: a `cell` and a `grid`, and optionally how to present it."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from montecarlo.checks.check import Cell, StudyError
from montecarlo.checks.grid import Grid
from montecarlo.running.jobs import explain
from montecarlo.running.neighbours import Neighbours


@dataclass(frozen=True)
class Study:
    """`answer` makes a sentence from the result, and `table` a DataFrame.

    `figures` and `tables` describe what the report draws from it.
    """

    name: str
    cell: Cell
    grid: Grid
    question: str = ""
    answer: Callable[[xr.Dataset], str] | None = None
    table: Callable[[xr.Dataset], Any] | None = None
    figures: Sequence[dict[str, Any]] = ()
    tables: Sequence[dict[str, Any]] = ()
    neighbours: Neighbours = field(default_factory=Neighbours)

    def attributes(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "question": self.question,
            "figures": as_json(self.figures),
            **({"tables": as_json(self.tables)} if self.tables else {}),
        }

    def findings(self, result: xr.Dataset) -> dict[str, str]:
        """Stored, so that a report can be rebuilt without the study's script."""
        attrs = {}
        try:
            if self.answer is not None:
                attrs["answer"] = str(self.answer(result))
            if self.table is not None:
                attrs["table"] = self.table(result).to_json(
                    orient="split", index=False, double_precision=15
                )
        except (Exception, SystemExit) as error:
            failed = StudyError(
                f"the runs are saved, but the answer or table of {self.name} failed: "
                + explain(error)
            )
            failed.result = result
            raise failed from error
        return attrs


def as_json(descriptions: Sequence[dict[str, Any]]) -> str:
    return json.dumps(list(descriptions), default=_as_list)


def _as_list(value: Any) -> Any:
    if isinstance(value, range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)
