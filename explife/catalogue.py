"""The built-in studies, in the order of the report."""

from pathlib import Path

BUILT_IN = (
    "size-power",
    "coverage",
    "two-samples",
    "plans",
    "published-tables",
    "approximations",
    "best-test",
    "early-stopping",
    "robustness",
    "goodness-of-fit",
    "weibull-fit",
    "hybrid",
    "sequential",
)


def script_of(name: str) -> Path:
    return Path(__file__).resolve().parent.parent / "studies" / f"{name.replace('-', '_')}.py"
