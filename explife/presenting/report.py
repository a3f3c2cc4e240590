"""The report of a folder of studies, built from their files alone."""

import csv
from collections.abc import Iterable
from pathlib import Path

from explife.catalogue import BUILT_IN
from explife.presenting.export import export_csv
from explife.presenting.page import page_of
from montecarlo.checks.check import StudyError
from montecarlo.storage import store
from montecarlo.storage.files import write_atomically

_PAGE = "report.html"
# What every release has written, and nothing else would have.
_TITLE = "<title>explife verification report</title>"
_COLUMNS = {
    "check",
    "kind",
    "reps",
    "exact",
    "estimate",
    "mcse",
    "pvalue",
    "disagrees",
    "detectable",
}


def write_report(folder: Path, overwrite: bool = False) -> tuple[Path, list[str]]:
    """Write report.html, and a CSV file beside each study. Also says why any file was left out."""
    order = {f"{name}.nc": place for place, name in enumerate(BUILT_IN)}
    paths = sorted(folder.glob("*.nc"), key=lambda path: (order.get(path.name, len(order)), path))
    if not paths:
        raise StudyError(f"{folder} holds no studies: there is no .nc file in it")
    results, skipped = {}, []
    for path in paths:
        try:
            results[path] = store.load(path)
        except StudyError as error:
            skipped.append(str(error).replace(str(path), path.name))
    if not results:
        raise StudyError(skipped[0])
    if not overwrite:
        require_ours(folder, results)
    for path, result in results.items():
        export_csv(result, path.with_suffix(".csv"))
    page = folder / _PAGE
    write_atomically(page, page_of(list(results.values()), skipped).encode())
    return page, skipped


def require_ours(folder: Path, studies: Iterable[Path]) -> None:
    """Refuse if the report of these studies would replace a file that explife did not write."""
    targets = [*(path.with_suffix(".csv") for path in studies), folder / _PAGE]
    if foreign := [str(path) for path in targets if path.exists() and not _is_ours(path)]:
        raise FileExistsError(
            f"the report would replace {' and '.join(foreign)}, which explife did not write: "
            "move what you want to keep, use another folder, or give --overwrite"
        )


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        start = file.read(100_000)
    if path.name == _PAGE:
        return _TITLE in start[:2000]
    return set(next(csv.reader(start.replace("\0", " ").splitlines()[:1]), [])) >= _COLUMNS
