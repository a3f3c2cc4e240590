"""The built-in studies, in the order of the report."""

import ast
from pathlib import Path

BUILT_IN = (
    "size-power",
    "coverage",
    "estimators",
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
    "progressive",
    "schemes",
    "sequential",
    "step-stress",
    "competing-risks",
    "accrual",
    "predictions",
    "random-designs",
)


def script_of(name: str) -> Path:
    # A wheel has the studies inside the package, and a checkout has them beside it.
    package = Path(__file__).resolve().parent
    home = package if (package / "studies").is_dir() else package.parent
    return home / "studies" / f"{name.replace('-', '_')}.py"


def question_of(name: str) -> str:
    """A built-in study's question, without running its script."""
    return question_in(ast.get_docstring(ast.parse(script_of(name).read_bytes())))


def question_in(docstring: str | None) -> str:
    return " ".join((docstring or "").strip().split("\n\n")[0].split())
