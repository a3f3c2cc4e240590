"""How time and memory grow with a study's runs and a file's rows: `make scale`. Needs Linux."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# Each job has its own process, since a peak of memory never falls.
MEASURE = """
import re, time
import explife as el
el.run_study, el.read_life_data  # load them before the clock starts
start = time.perf_counter()
{job}
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, int(peak) / 1024)
"""
STUDY = """
test = el.mean_test(el.TypeI(20, 1), 2)
cell = lambda: dict(power=el.Check(test.design, 1, test.rejects, test.power(1)))
el.run_study(cell, dict(), reps={reps}, rng=1)
"""


def study(reps, folder):
    return STUDY.format(reps=reps)


def reading(rows, folder):
    lives = np.random.default_rng(1).exponential(1000, rows)
    path = Path(folder, "lives.csv")
    lines = (f"{min(life, 1500):.3f},{'F' if life < 1500 else 'S'}\n" for life in lives)
    path.write_text("time,status\n" + "".join(lines))
    return f"el.read_life_data({str(path)!r})"


JOBS = {
    "a study of {:,} runs": (study, (10**6, 10**8)),
    "a CSV file of {:,} rows": (reading, (250_000, 1_000_000, 4_000_000)),
}


def main():
    print("| job | time | against the smallest | peak memory |\n| --- | --- | --- | --- |")
    for name, (job, sizes) in JOBS.items():
        times = []
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, "-c", MEASURE.format(job=job(size, folder))]
                time, peak = map(float, subprocess.check_output(command).split())
            times.append(time)
            print(f"| {name.format(size)} | {time:.1f} s | {time / times[0]:.1f} | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
