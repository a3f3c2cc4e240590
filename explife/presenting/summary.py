"""A study's verdict and headline figures, for the terminal and the report alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from analytic.formatting import pluralize
from explife.presenting.rounding import rounded
from explife.presenting.selection import runs_used, tidy
from montecarlo.checks.grid import label
from montecarlo.storage.datasets import grid_of, labels_of

_SHOWN = 5


@dataclass(frozen=True)
class Summary:
    name: str
    complete: bool
    compared: int
    estimates: int
    disagreeing: int
    reps: int
    fewest_used: int
    worst: float
    finest: float
    coarsest: float
    examples: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return self.complete and not self.disagreeing

    @property
    def verdict(self) -> str:
        if self.disagreeing:
            return f"{self.disagreeing:,} DISAGREE"
        if not self.complete:
            return "unfinished"
        return "agrees" if self.compared else "estimates only"

    def columns(self) -> dict[str, str]:
        detects = "-" if math.isnan(self.finest) else f"{self.finest:.1g} to {self.coarsest:.1g}"
        used = f" (fewest used {self.fewest_used:,})" if self.fewest_used < self.reps else ""
        return {
            "study": self.name,
            "verdict": self.verdict,
            "checks": f"{self.compared:,}",
            "estimates only": f"{self.estimates:,}",
            "runs each": f"{self.reps:,}" + used,
            "worst deviation": "-" if math.isnan(self.worst) else f"{self.worst:.2f} se",
            "detectable error": detects,
        }


def summarise(result: xr.Dataset) -> Summary:
    rows = tidy(result)
    rows = rows[rows["reps"] > 0]
    used = runs_used(rows, result)
    wrong = rows[rows["disagrees"]].sort_values("deviation", key=abs, ascending=False)
    # A scenario's keys say more than its name.
    dimensions = [key for name in grid_of(result) for key in labels_of(result, name) or [name]]
    examples = tuple(
        f"{row['check']!r} at {label({name: row[name] for name in dimensions})}: exact "
        f"{row['exact']:.6g}, simulated {_simulated(row, row[used.name])}"
        for row in wrong.head(_SHOWN).to_dict("records")
    )
    # Means have units of their own, so they count only in a study with no probabilities.
    probabilities = rows["detectable"][rows["kind"] == "probability"].dropna()
    detectable = probabilities if len(probabilities) else rows["detectable"]
    return Summary(
        name=result.attrs["name"],
        complete=bool(result.attrs["complete"]),
        compared=int(rows["exact"].notna().sum()),
        estimates=int(rows["exact"].isna().sum()),
        disagreeing=len(wrong),
        reps=int(rows["reps"].min()) if len(rows) else 0,
        fewest_used=int(used.min()) if len(rows) else 0,
        worst=float(rows["deviation"].abs().max()),
        finest=float(detectable.min()),
        coarsest=float(detectable.max()),
        examples=examples,
    )


def overall(summaries: list[Summary]) -> str:
    compared = sum(summary.compared for summary in summaries)
    if wrong := sum(summary.disagreeing for summary in summaries):
        return f"Simulation DISAGREES with {wrong:,} of {pluralize(compared, 'exact value')}."
    if unfinished := [summary.name for summary in summaries if not summary.complete]:
        return f"No verdict yet: {', '.join(unfinished)} did not finish."
    if not compared:
        return "Nothing was verified: no check has an exact value."
    return f"Simulation agrees with every exact value: {compared:,} checked."


def _simulated(row: Mapping[str, Any], used: int) -> str:
    estimate, error, _, power = rounded(row["estimate"], row["mcse"])
    text = f"{estimate} +/- {error}" if error else estimate
    some = f" on the {used:,} runs used" if used < row["reps"] else ""
    return (f"({text})e{power}" if power else text) + some
