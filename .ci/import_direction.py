"""Fail if an import runs against the order in docs/architecture.md."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

# A module may import from its own place, and from those after it.
ORDER = [
    "explife.__main__",
    "explife.cli",
    "explife.analysis",
    "explife.reading",
    "explife.presenting",
    "explife",
    "montecarlo.running",
    "montecarlo.storage",
    "montecarlo.checks",
    "montecarlo.samplers",
    "montecarlo",
    "analytic.planning",
    "analytic.inference",
    "analytic.laws",
    "analytic.numerics",
    "analytic",
]
PACKAGES = ("analytic", "montecarlo", "explife", "studies")
NUMERIC_ONLY = {"analytic", "numpy", "scipy", "flint", "tqdm", *sys.stdlib_module_names} - {
    "random",
    "pathlib",
}


def imports(source: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names)


def place(name: str) -> str:
    return next(one for one in ORDER if f"{name}.".startswith(f"{one}."))


def allowed(module: str, name: str) -> bool:
    source, package = module.partition(".")[0], name.partition(".")[0]
    if not package or package == "studies":
        return False  # a relative import could hide its target, and studies are scripts
    if source == "studies":
        return name == "explife" or package not in PACKAGES
    if source == "analytic" and (package not in NUMERIC_ONLY or "numpy.random" in name):
        return False
    if package not in PACKAGES or module == "explife.__init__":
        return True
    if (source, package) == ("montecarlo", "analytic"):
        return place(name) == "analytic"  # simulation must not see a formula
    return ORDER.index(place(name)) >= ORDER.index(place(module))


def faults(root: Path) -> list[str]:
    return [
        f"{path.relative_to(root)} must not import {name}"
        for package in PACKAGES
        for path in sorted((root / package).rglob("*.py"))
        for name in imports(path.read_text(encoding="utf-8"))
        if not allowed(".".join(path.relative_to(root).with_suffix("").parts), name)
    ]


if __name__ == "__main__":
    found = faults(Path(__file__).resolve().parent.parent)
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
