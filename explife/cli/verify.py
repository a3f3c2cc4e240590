"""`explife verify`, which runs studies, and `explife report`, which rebuilds their report."""

import itertools
import logging
import textwrap
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from explife.catalogue import BUILT_IN, question_of
from explife.cli import options, output
from explife.presenting.terminal import table
from explife.presenting.text import printable

# The engine is imported only by the commands that use it, so that the others start quickly.
if TYPE_CHECKING:
    from explife.presenting.summary import Summary
    from montecarlo.running.runner import RunOptions
    from montecarlo.running.study import Study
    from montecarlo.running.workers import Workers

DEFAULT_SEED = 1


@click.command(epilog=f"The built-in studies are {', '.join(BUILT_IN)}.")
@click.argument("names", metavar="[STUDY]...", nargs=-1)
@options.single("--reps", default=50_000, help="The least number of runs for each check.")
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
    The exit status is 1 if any exact value disagrees with its simulation, and 2 if a study fails.

    \b
    Examples:
      explife verify --list
      explife verify early-stopping --reps 10000 --out check
      explife verify early-stopping --reps 20000 --out check --resume
    """
    if listing:
        return _list_studies(names)

    from explife.cli.scripts import find_study
    from explife.presenting.report import PAGE, is_own_file, require_own_files
    from explife.presenting.summary import overall_verdict
    from montecarlo.running.runner import RunOptions, require_writable
    from montecarlo.running.signals import stopping_on_signals
    from montecarlo.running.workers import Workers

    studies = [find_study(name) for name in dict.fromkeys(names or BUILT_IN)]
    if len({study.name for study in studies}) < len(studies):
        raise click.UsageError("two of these studies have the same name, and would share a file")
    if resume and out is None:
        raise click.UsageError("--resume needs --out, the folder of the run to resume")
    settings = RunOptions(reps, seed, resume, overwrite)
    if out is not None:
        paths = [out / f"{study.name}.nc" for study in studies]
        for path in paths:
            require_writable(path, settings)
        if not overwrite:
            require_own_files(out, paths)

    with (
        stopping_on_signals(),
        _dask_client(scheduler) as client,
        closing(Workers(jobs, client)) as workers,
    ):
        out = out or _new_folder()
        # If this run stops early, the verdict of an earlier one must not be taken for its own.
        if is_own_file(out / PAGE):
            (out / PAGE).unlink()
        summaries, errors = _run_studies(studies, out, settings, workers)
        lines = table([one.columns() for one in summaries])
        lines += [f"{one.name}: {example}" for one in summaries for example in one.examples]
        for line in [*lines, "", overall_verdict(summaries, list(errors))[0]]:
            click.echo(printable(line))
        messages = [f"{name}: {error}" for name, error in errors.items()]
        try:
            _write_report(out, overwrite, workers if client is None else None, list(errors))
        except (ValueError, OSError) as error:
            messages.append(getattr(error, "strerror", None) or str(error))
    if messages:
        raise ValueError("; ".join(messages))
    return int(any(one.disagreeing for one in summaries))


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
    if left_out := _write_report(folder, overwrite, None, []):
        raise ValueError(f"the report lacks {left_out} of the studies")


def _run_studies(
    studies: "list[Study]", out: Path, settings: "RunOptions", workers: "Workers"
) -> "tuple[list[Summary], dict[str, str]]":
    """Return the summary of each study that finished, and the error of each that did not."""
    from explife.presenting.summary import summarize
    from montecarlo.checks.check import StudyError
    from montecarlo.running import runner
    from montecarlo.running.cluster import ClusterLostError
    from montecarlo.storage.files import FileInUseError, failure_file

    summaries, errors = [], {}
    for study in studies:
        path = out / f"{study.name}.nc"
        has_seed = settings.rng is not None or (settings.resume and path.exists())
        seeded = settings if has_seed else replace(settings, rng=DEFAULT_SEED)
        try:
            summaries.append(summarize(runner.run(study, path, seeded, workers)))
        except KeyboardInterrupt:
            click.echo(f"To go on, repeat the command with --resume --out {out}", err=True)
            raise
        except (StudyError, FileInUseError) as error:
            errors[study.name] = str(getattr(error, "strerror", error))
            output.write_file(failure_file(path), f"{printable(errors[study.name])}\n".encode())
            if isinstance(error, ClusterLostError):
                advice = f"to go on, give --resume --out {out}"
                raise StudyError(f"{study.name}: {error}; {advice}") from error
        else:
            click.echo(printable(f"{study.name}: {summaries[-1].verdict}"), err=True)
    return summaries, errors


def _list_studies(names: tuple[str, ...]) -> int:
    if names:
        raise click.UsageError("--list names the built-in studies, and takes no STUDY")
    indent = max(map(len, BUILT_IN)) + 2
    for name in BUILT_IN:
        lines = textwrap.wrap(question_of(name), 100 - indent)
        click.echo(name.ljust(indent) + f"\n{' ' * indent}".join(lines))
    return 0


def _write_report(
    folder: Path, overwrite: bool, workers: "Workers | None", known: list[str]
) -> int:
    """Write the report, warn of each failed study that is not `known`, and count them all."""
    from explife.presenting.report import PAGE, write_report

    errors, page = write_report(folder, overwrite, workers), folder / PAGE
    click.echo(printable(f"The grids and CSV files are in {folder}, and the report is {page}"))
    for name, error in errors.items():
        if name not in known:
            click.echo(printable(f"warning: the report does not count {name}: {error}"), err=True)
    return len(errors)


def _new_folder() -> Path:
    stamp = time.strftime("%Y%m%d-%H%M%S")
    for repeat in itertools.count(1):
        folder = Path("results", f"run-{stamp}" + f"-{repeat}" * (repeat > 1))
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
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
    # dask would log a traceback for each call that meets a lost scheduler. One message is enough.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()
        log.setLevel(level)
