"""Fail if an import runs against explife -> studies -> montecarlo -> analytic."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = ["analytic", "montecarlo", "studies", "explife"]
# Simulation must not see a formula, so it gets only these parts of analytic.
NO_FORMULAS = ("analytic.arrays", "analytic.designs", "analytic.outcome", "analytic.validate")
NUMERIC_ONLY = {"analytic", "numpy", "scipy", *sys.stdlib_module_names} - {"random", "pathlib"}


def imports(source: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names)


def allowed(layer: str, name: str) -> bool:
    package = name.partition(".")[0]
    if not package or package in LAYERS[LAYERS.index(layer) + 1 :]:
        return False  # a relative import could hide its target
    if layer == "montecarlo" and package == "analytic":
        return name.startswith(NO_FORMULAS)
    return layer != "analytic" or (package in NUMERIC_ONLY and "numpy.random" not in name)


def faults(root: Path) -> list[str]:
    return [
        f"{path.relative_to(root)} must not import {name}"
        for layer in LAYERS
        for path in sorted((root / layer).rglob("*.py"))
        for name in imports(path.read_text(encoding="utf-8"))
        if not allowed(layer, name)
    ]


if __name__ == "__main__":
    found = faults(Path(__file__).resolve().parent.parent)
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
