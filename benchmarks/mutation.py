"""Mutation testing: plant each fault in a new process, and see which studies catch it.

A fault must make at least three checks disagree. The cells of its studies run until they do, first
with few runs and then with many. The control runs every study with no fault, and must pass.
Arguments, if any, pick the faults whose names contain one of them. Run it with `make mutation`.
"""

import json
import subprocess
import sys
from pathlib import Path

from joblib import Parallel, delayed

import explife as el
from benchmarks.faults import all_faults
from benchmarks.faults.fault import plant
from explife.catalogue import BUILT_IN
from explife.cli.scripts import find_study

ROOT = Path(__file__).resolve().parent.parent
FEW_RUNS, MANY_RUNS = 10_000, 200_000
ENOUGH_CHECKS = 3
CONTROL = "none: the control"


def slices(grid):
    """The grid in parts along its longest dimension, so that a study can stop once it disagrees."""
    longest = max(grid, key=lambda name: len(grid[name]))
    values = grid[longest]
    for key in values:
        yield grid | {longest: {key: values[key]} if isinstance(values, dict) else [key]}


def count_disagreements(name, reps):
    """Plant the named fault in this process. Give the disagreements of each study that fails."""
    fault = None if name == CONTROL else next(f for f in all_faults() if f.name == name)
    if fault is not None:
        plant(fault)
    disagreements = {}
    for study in map(find_study, fault.studies if fault else BUILT_IN):
        for grid in slices(study.grid):
            try:
                result, stopped = el.run_study(study.cell, grid, reps=reps, rng=1), False
            except el.StudyError as error:
                # A fault may also stop a study, on an outcome that its design makes impossible.
                result, stopped = error.result, True
            wrong = 0 if result is None else int(result["disagrees"].sum())
            if wrong or stopped:
                disagreements[study.name] = disagreements.get(study.name, 0) + wrong
            if sum(disagreements.values()) >= ENOUGH_CHECKS:
                return disagreements
    return disagreements


def caught_by(name, reps):
    """Run `count_disagreements` in a new process, so that the fault touches nothing else."""
    code = f"from benchmarks.mutation import *; print(json.dumps(count_disagreements{name, reps}))"
    return json.loads(subprocess.check_output([sys.executable, "-Wignore", "-c", code], cwd=ROOT))


def judge(name):
    for reps in (FEW_RUNS,) if name == CONTROL else (FEW_RUNS, MANY_RUNS):
        disagreements = caught_by(name, reps)
        if sum(disagreements.values()) >= ENOUGH_CHECKS:
            break
    return disagreements, reps


def main(words):
    names = [CONTROL, *(fault.name for fault in all_faults())]
    names = [name for name in names if not words or any(word in name for word in words)]
    run = Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    print("| fault | runs | caught by (checks that disagree) |\n| --- | --- | --- |")
    failed = []
    for name, (disagreements, reps) in zip(names, run(map(delayed(judge), names)), strict=True):
        studies = ", ".join(f"{study} ({n or 'stops'})" for study, n in disagreements.items())
        print(f"| {name} | {reps:,} | {studies or 'none'} |", flush=True)
        if disagreements if name == CONTROL else sum(disagreements.values()) < ENOUGH_CHECKS:
            failed.append(name)
    print(f"\n{len(names) - len(failed)} passed, {len(failed)} failed", *failed, sep="\n")
    return int(bool(failed) or not names)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
