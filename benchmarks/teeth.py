"""Plant each fault in a copy of the source, and see which studies catch it: `make teeth`.

A fault must make at least three checks disagree. Its studies run in order until they do, first
with few runs and then with the default number. The control runs every study, with no fault.
Arguments, if any, pick the faults whose names contain one of them.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from joblib import Parallel, delayed

from benchmarks.faults import FAULTS
from explife.catalogue import BUILT_IN

ROOT = Path(__file__).resolve().parent.parent
QUICK, DEFAULT = 10_000, 200_000
ENOUGH = 3
# Runs inside the copy. A study may also stop on an outcome that its design makes impossible.
JUDGE = """
import json, sys
from montecarlo.checks.check import StudyError
from montecarlo.running.runner import run_study
from explife.cli.scripts import find_study

found = {}
for study in map(find_study, sys.argv[3:]):
    if sum(found.values()) >= int(sys.argv[2]):
        break
    try:
        result, stopped = run_study(study.cell, study.grid, reps=int(sys.argv[1]), rng=1), False
    except StudyError as error:
        result, stopped = error.result, True
    if (wrong := int(result["disagrees"].sum())) or stopped:
        found[study.name] = wrong
print(json.dumps(found))
"""


def caught_by(fault, reps, studies=BUILT_IN):
    """The disagreements of each study that does not pass. With no fault, it is the control."""
    with tempfile.TemporaryDirectory() as copy:
        for package in ("analytic", "montecarlo", "studies", "explife"):
            shutil.copytree(
                ROOT / package, Path(copy, package), ignore=shutil.ignore_patterns("__pycache__")
            )
        if fault is not None:
            source = (ROOT / fault.path).read_text()
            if source.count(fault.right) != 1:
                raise SystemExit(f"{fault.name}: {fault.path} must hold {fault.right!r} once")
            Path(copy, fault.path).write_text(source.replace(fault.right, fault.wrong))
        command = [sys.executable, "-W", "ignore", "-c", JUDGE, str(reps), str(ENOUGH), *studies]
        return json.loads(subprocess.check_output(command, cwd=copy))


def judge(fault):
    if fault is None:
        return caught_by(None, QUICK), QUICK
    for reps in (QUICK, DEFAULT):
        found = caught_by(fault, reps, fault.studies or BUILT_IN)
        if sum(found.values()) >= ENOUGH:
            break
    return found, reps


def main(words):
    faults = (
        [f for f in FAULTS if any(word in f.name for word in words)] if words else [None, *FAULTS]
    )
    results = Parallel(n_jobs=-1, prefer="threads", return_as="generator")(
        map(delayed(judge), faults)
    )
    print("| fault | runs | caught by (checks that disagree) |\n| --- | --- | --- |")
    failed = False
    for fault, (found, reps) in zip(faults, results, strict=True):
        studies = ", ".join(f"{name} ({wrong or 'stops'})" for name, wrong in found.items())
        name = fault.name if fault else "none: the control"
        print(f"| {name} | {reps:,} | {studies or 'none'} |", flush=True)
        failed |= sum(found.values()) < ENOUGH if fault else bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
