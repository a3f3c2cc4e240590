"""A study's verdict and headline figures, for the terminal and the report alike."""

import math
from dataclasses import dataclass

import xarray as xr

from analytic.arrays import counted
from explife.presenting.export import tidy
from montecarlo.checks.grid import label
from montecarlo.storage.datasets import grid_of

_SHOWN = 5


@dataclass(frozen=True)
class Summary:
    name: str
    complete: bool
    compared: int
    estimates: int
    disagreeing: int
    reps: int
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
        return {
            "study": self.name,
            "verdict": self.verdict,
            "checks": f"{self.compared:,}",
            "estimates only": f"{self.estimates:,}",
            "runs each": f"{self.reps:,}",
            "worst deviation": "-" if math.isnan(self.worst) else f"{self.worst:.2f} se",
            "detectable error": detects,
        }


def summarise(result: xr.Dataset) -> Summary:
    rows = tidy(result)
    rows = rows[rows["reps"] > 0]
    wrong = rows[rows["disagrees"]].sort_values("deviation", key=abs, ascending=False)
    dimensions = list(grid_of(result))
    examples = tuple(
        f"{row['check']!r} at {label({name: row[name] for name in dimensions})}: exact "
        f"{row['exact']:.6g}, simulated {with_error(row['estimate'], row['mcse'])}"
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
        worst=float(rows["deviation"].abs().max()),
        finest=float(detectable.min()),
        coarsest=float(detectable.max()),
        examples=examples,
    )


def overall(summaries: list[Summary]) -> str:
    compared = sum(summary.compared for summary in summaries)
    if wrong := sum(summary.disagreeing for summary in summaries):
        return f"Simulation DISAGREES with {wrong:,} of {counted(compared, 'exact value')}."
    if unfinished := [summary.name for summary in summaries if not summary.complete]:
        return f"No verdict yet: {', '.join(unfinished)} did not finish."
    if not compared:
        return "Nothing was verified: no check has an exact value."
    return f"Simulation agrees with every exact value: {compared:,} checked."


def with_error(estimate: float, mcse: float) -> str:
    """Only the digits that the Monte Carlo error supports."""
    if not mcse > 0:
        return f"{estimate:.6g}"
    decimals = max(1 - math.floor(math.log10(mcse)), 0)
    return f"{estimate:.{decimals}f} +/- {mcse:.{decimals}f}"
