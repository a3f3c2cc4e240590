"""From options to a design. It is what the user says, and never a guess."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

import explife as el

if TYPE_CHECKING:
    BuiltIn = el.TypeI | el.TypeII | el.Hybrid | el.Progressive

ENDINGS = {"time": "type-i", "failure": "type-ii"}


@dataclass(frozen=True)
class Stated:
    """What the options say of how a test ran."""

    terminated: str | None = None
    units: int | None = None
    duration: float | None = None
    stop_at: int | None = None
    stop: str | None = None
    replace: bool = False
    removals: tuple[int, ...] | None = None

    @property
    def kind(self) -> str | None:
        named = ENDINGS.get(self.terminated or "", self.terminated)
        if self.removals is not None:
            if named not in (None, "progressive") or self.stop or self.replace:
                raise click.UsageError(
                    "--removals gives the whole design, with --duration if it has a deadline"
                )
            return "progressive"
        if named == "progressive":
            raise click.UsageError("a progressive test needs --removals")
        implied = {(True, True): "hybrid", (True, False): "type-i", (False, True): "type-ii"}.get(
            (self.duration is not None, self.stop_at is not None)
        )
        if (named == "hybrid" or self.stop) and implied != "hybrid":
            raise click.UsageError("a hybrid test needs both --duration and --stop-at")
        if named and implied and named != implied:
            raise click.UsageError(
                f"--terminated {self.terminated} conflicts with --duration or --stop-at"
            )
        return named or implied

    def design(self, units: int, failures: int, duration: float | None) -> BuiltIn:
        """The arguments serve where the options are silent."""
        if self.kind == "progressive":
            return self._progressive()
        units = units if self.units is None else self.units
        stop_at = failures if self.stop_at is None else self.stop_at
        duration = duration if self.duration is None else self.duration
        if self.kind == "type-ii":
            if stop_at == 0:
                raise ValueError("a test that ended at a failure must have at least one")
            return el.TypeII(units, stop_at, replace=self.replace)
        if duration is None:
            raise click.UsageError("give the test's --duration")
        if self.kind == "type-i":
            return el.TypeI(units, duration, replace=self.replace)
        return el.Hybrid(units, stop_at, duration, replace=self.replace, stop=self.stop or "first")

    def _progressive(self) -> el.Progressive:
        design = el.Progressive(self.removals or (), self.duration)
        if self.units not in (None, design.units) or self.stop_at not in (None, design.failures):
            raise click.UsageError(
                f"--removals makes {design.units:,} units and {design.failures:,} failures, with "
                "one "
                "number for each failure; the other options disagree"
            )
        return design


def planned_design(
    units: int | None,
    duration: float | None,
    failures: int | None,
    removals: tuple[int, ...] | None = None,
    *,
    censoring: str | None = None,
    replace: bool = False,
    stop: str | None = None,
) -> BuiltIn:
    """A test that has not run, so the options must say everything."""
    if stop is not None and (duration is None or failures is None):
        raise click.UsageError("--stop needs both --duration and --failures")
    stated = Stated(None, units, duration, failures, stop, replace, removals)
    if stated.kind is None or censoring not in (None, stated.kind):
        raise click.UsageError(
            "give --duration for type-i, --failures for type-ii, both for hybrid, or --removals "
            "for progressive"
        )
    if units is None and removals is None:
        raise click.UsageError("give --units")
    return stated.design(0, 0, None)
