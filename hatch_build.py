"""Put the top-level folders inside the wheel's one package, so that it takes no other name."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INNER = ("analytic", "montecarlo")
_NAMES = "|".join(INNER)
_IMPORT = re.compile(rf"^(\s*from )(?=({_NAMES})\b[\w.]* import )", re.MULTILINE)


def assemble(root: Path, package: Path) -> None:
    """Make the installed package from a checkout. Studies are users' code, and stay as they are."""
    litter = shutil.ignore_patterns("__pycache__", ".*")
    shutil.copytree(root / "explife", package, ignore=litter)
    for folder in INNER:
        shutil.copytree(root / folder, package / folder, ignore=litter)
    for file in package.rglob("*.py"):
        source = _IMPORT.sub(r"\1explife.", file.read_text(encoding="utf-8"))
        file.write_text(source, encoding="utf-8", newline="\n")
    shutil.copytree(root / "studies", package / "studies", ignore=litter)


class OnePackage(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version != "editable":
            package = Path(self.scratch.name, "explife")
            assemble(Path(self.root), package)
            build_data["force_include"][str(package)] = "explife"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
