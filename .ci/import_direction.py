"""Fail if an import runs against the order in docs/architecture.md, or in a circle."""

import ast
import graphlib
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
    "explife.montecarlo.running",
    "explife.montecarlo.storage",
    "explife.montecarlo.checks",
    "explife.montecarlo.samplers",
    "explife.montecarlo",
    "explife.analytic.planning",
    "explife.analytic.inference",
    "explife.analytic.laws",
    "explife.analytic.numerics",
    "explife.analytic",
]
FOLDERS = ("analytic", "montecarlo", "explife", "studies")
# The formulas use no randomness and no files.
NUMERIC_ONLY = {"numpy", "scipy", "flint", "tqdm", *sys.stdlib_module_names} - {"random", "pathlib"}


def imports(source: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names)


def module_name(path: Path) -> str:
    parts = [part for part in path.with_suffix("").parts if part not in ("explife", "__init__")]
    return ".".join(["explife", *parts])


def place(name: str) -> str:
    return max((one for one in ORDER if f"{name}.".startswith(f"{one}.")), key=len)


def allowed(module: str, name: str) -> bool:
    package = name.partition(".")[0]
    if not package or package in set(FOLDERS) - {"explife"}:
        return False  # a relative import could hide its target, and a folder is not a package
    if module.startswith("explife.studies"):
        return name == "explife" or package != "explife"
    if package != "explife":
        is_numeric = package in NUMERIC_ONLY and "numpy.random" not in name
        return is_numeric or not module.startswith("explife.analytic")
    if module.startswith("explife.montecarlo") and name.startswith("explife.analytic"):
        return place(name) == "explife.analytic"  # simulation must not see a formula
    return ORDER.index(place(name)) >= ORDER.index(place(module))


def circles(imported: dict[str, list[str]]) -> list[str]:
    """Describe a circle of modules that import each other, if there is one."""

    def modules_run(importer: str, name: str) -> Iterator[str]:
        """The imported module, and each package around it that the importer is not in."""
        module = name if name in imported else name.rpartition(".")[0]
        yield module
        while (module := module.rpartition(".")[0]) and not f"{importer}.".startswith(f"{module}."):
            yield module

    graph = {
        module: {other for name in names for other in modules_run(module, name)}
        for module, names in imported.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return [f"these modules import each other in a circle: {', '.join(error.args[1][1:])}"]
    return []


def faults(root: Path) -> list[str]:
    imported = {
        module_name(path.relative_to(root)): list(imports(path.read_text(encoding="utf-8")))
        for folder in FOLDERS
        for path in sorted((root / folder).rglob("*.py"))
    }
    against_the_order = [
        f"{module} must not import {name}"
        for module, names in imported.items()
        for name in names
        if not allowed(module, name)
    ]
    return against_the_order + circles(imported)


if __name__ == "__main__":
    found = faults(Path(__file__).resolve().parent.parent)
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
