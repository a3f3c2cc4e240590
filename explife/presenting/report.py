"""The report of a folder of studies, built from their files alone."""

from pathlib import Path

from explife.catalogue import BUILT_IN
from explife.presenting.export import export_csv
from explife.presenting.page import page_of
from montecarlo.checks.check import StudyError
from montecarlo.storage import store
from montecarlo.storage.files import write_atomically


def write_report(folder: Path) -> tuple[Path, list[str]]:
    """Write report.html, and a CSV file beside each study. Also says why any file was left out."""
    order = {f"{name}.nc": place for place, name in enumerate(BUILT_IN)}
    paths = sorted(folder.glob("*.nc"), key=lambda path: (order.get(path.name, len(order)), path))
    if not paths:
        raise StudyError(f"{folder} holds no studies: there is no .nc file in it")
    results, skipped = [], []
    for path in paths:
        try:
            results.append(store.load(path))
        except StudyError as error:
            skipped.append(str(error).replace(str(path), path.name))
        else:
            export_csv(results[-1], path.with_suffix(".csv"))
    if not results:
        raise StudyError(skipped[0])
    page = folder / "report.html"
    write_atomically(page, page_of(results, skipped).encode())
    return page, skipped
