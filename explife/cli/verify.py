"""`explife verify` and `explife report`."""

import itertools
import logging
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from explife.catalogue import BUILT_IN, question_of
from explife.cli import options, output
from explife.presenting.text import printable

DEFAULT_SEED = 1


@click.command(epilog=f"The built-in studies are {', '.join(BUILT_IN)}.")
@click.argument("names", metavar="[STUDY]...", nargs=-1)
@options.single("--reps", default=200_000, help="The least runs for each check.")
@click.option("--seed", type=click.IntRange(0), help="[default: 1, or a resumed study's own]")
@click.option(
    "--jobs", type=int, default=-1, help="Worker processes.  [default: one for each core]"
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results.  [default: a new results/run-<time>]",
)
@click.option("--resume", is_flag=True, help="Finish or extend the studies in --out.")
@click.option(
    "--overwrite", is_flag=True, help="Replace the studies in --out, and files in the report's way."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@click.option("--list", "listing", is_flag=True, help="Name the built-in studies, and stop.")
def verify(
    names: tuple[str, ...],
    reps: int,
    seed: int | None,
    jobs: int,
    out: Path | None,
    resume: bool,
    overwrite: bool,
    scheduler: str | None,
    listing: bool,
) -> int:
    """Simulate life tests, and compare them with the exact values.

    A STUDY is a built-in name or your own .py file; with none, all the built-in studies run.
    The exit status is 1 if any exact value disagrees with its simulation.

    \b
    Examples:
      explife verify --list
      explife verify early-stopping --reps 10000 --out check
      explife verify early-stopping --reps 20000 --out check --resume
    """
    if listing:
        return _list(names)

    from explife.cli.scripts import find_study
    from explife.presenting import summary
    from explife.presenting.report import require_ours
    from montecarlo.checks.check import StudyError
    from montecarlo.running import runner
    from montecarlo.running.cluster import ClusterLost
    from montecarlo.running.signals import stopping_on_signals
    from montecarlo.storage.files import HeldOpen

    studies = [find_study(name) for name in dict.fromkeys(names or BUILT_IN)]
    if len({study.name for study in studies}) < len(studies):
        raise click.UsageError("two of these studies have the same name, and would share a file")
    if resume and out is None:
        raise click.UsageError("--resume needs --out, the folder of the run to resume")
    settings = runner.Options(reps, seed, jobs, None, resume, overwrite)
    if out is not None:
        paths = [out / f"{study.name}.nc" for study in studies]
        for path in paths:
            runner.require_free(path, settings)
        if not overwrite:
            require_ours(out, paths)

    summaries, errors = [], []
    with stopping_on_signals(), _cluster(scheduler) as client:
        out = out or _new_folder()
        for study in studies:
            path = out / f"{study.name}.nc"
            rng = DEFAULT_SEED if seed is None and not (resume and path.exists()) else seed
            try:
                result = runner.run(study, path, replace(settings, rng=rng, client=client))
            except KeyboardInterrupt:
                click.echo(f"To go on, repeat the command with --resume --out {out}", err=True)
                raise
            except ClusterLost as error:
                raise StudyError(
                    f"{study.name}: {error}; to go on, give --resume --out {out}"
                ) from error
            except (StudyError, HeldOpen) as error:
                errors.append(f"{study.name}: {getattr(error, 'strerror', error)}")
            else:
                summaries.append(summary.summarise(result))
                click.echo(printable(f"{study.name}: {summaries[-1].verdict}"), err=True)

        lines = output.table([one.columns() for one in summaries])
        lines += [f"{one.name}: {example}" for one in summaries for example in one.examples]
        if not errors:
            lines += ["", summary.overall(summaries)]
        for line in lines:
            click.echo(printable(line))
        if summaries:
            try:
                _write_report(out, overwrite)
            except (StudyError, OSError) as error:
                errors.append(getattr(error, "strerror", None) or str(error))
    if errors:
        raise ValueError("; ".join(errors))
    return int(not all(one.passed for one in summaries))


@click.command()
@click.argument(
    "folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option("--overwrite", is_flag=True, help="Replace even files that explife did not write.")
def report(folder: Path, overwrite: bool) -> None:
    """Rebuild report.html and the CSV files from the NetCDF files in DIR.

    \b
    Example:
      explife report check
    """
    if skipped := _write_report(folder, overwrite):
        raise ValueError(f"the report lacks {skipped} of the files")


def _list(names: tuple[str, ...]) -> int:
    if names:
        raise click.UsageError("--list names the built-in studies, and takes no STUDY")
    indent = max(map(len, BUILT_IN)) + 2
    for name in BUILT_IN:
        lines = textwrap.wrap(question_of(name), 100 - indent)
        click.echo(name.ljust(indent) + f"\n{' ' * indent}".join(lines))
    return 0


def _write_report(folder: Path, overwrite: bool) -> int:
    from explife.presenting.report import write_report

    page, skipped = write_report(folder, overwrite)
    click.echo(printable(f"The grids and CSV files are in {folder}, and the report is {page}"))
    for why in skipped:
        click.echo(printable(f"warning: left out of the report: {why}"), err=True)
    return len(skipped)


def _new_folder() -> Path:
    stamp = time.strftime("%Y%m%d-%H%M%S")
    for repeat in itertools.count(1):
        folder = Path("results", f"run-{stamp}" + f"-{repeat}" * (repeat > 1))
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs the dask extra: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except OSError:
        raise ValueError(f"no dask scheduler answers at {address}") from None
    # dask logs a traceback for each call that meets a lost scheduler, and we report it once.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()
        log.setLevel(level)
