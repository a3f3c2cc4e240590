"""Which numbers printed in the five sources are wrong?

Each entry notes the `printed` value and `ours`. Beside a critical value or a claimed power, the
simulated number is that rule's true size or power; beside an efficiency, it is the lead in power.
"""

from typing import Any

import explife as el

import common
from published import locally_optimal, pass_manual, start_sheet

CASES = locally_optimal.CASES | pass_manual.CASES | start_sheet.CASES
grid = {"case": list(CASES)}


def cell(case: str) -> common.Checks:
    return {
        name: common.labelled(entry, quantity=name) if isinstance(entry, el.Check) else entry
        for name, entry in CASES[case]().items()
    }


def table(result: Any) -> Any:
    """The entries that differ from print by more than their tolerance."""
    rows = result.to_dataframe(dim_order=result["reps"].dims).reset_index()
    rows = rows[(rows["printed"] - rows["ours"]).abs() > rows["tolerance"]].copy()
    rows["simulated"] = rows["estimate"].where(rows["exact"] == rows["ours"]).round(5)
    rows["its standard error"] = rows["mcse"].where(rows["simulated"].notna()).round(5)
    return rows[["case", "check", "printed", "ours", "simulated", "its standard error"]]


def answer(result: Any) -> str:
    sources = table(result)["case"].str.partition(":")[0].value_counts(sort=False)
    listed = ", ".join(f"{count} in {source}" for source, count in sources.items())
    total = int(result["printed"].count())
    return f"Of {total:,} printed numbers, {sources.sum()} differ from the exact ones: {listed}."


figures = [{"plot": "deviations", "title": "Standardised deviations against the normal"}]
