"""`explife verify`, which runs studies, and `explife report`, which rebuilds their report.

The work is in running.py. It is imported only when needed, so that other commands start quickly.
"""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import click

from explife.catalogue import BUILT_IN, question_of
from explife.cli.options import Folder, Settings, call, declared_options

_ALL_CORES = Settings(type=int, metavar=None, default=-1, show_default=False)


@dataclass(frozen=True)
class VerifyOptions:
    """The options of `verify`, declared as options.py explains."""

    reps: Annotated[int, "The least number of runs for each check.", Settings(default=50_000)]
    seed: Annotated[
        int | None,
        "[default: 1, or a resumed study's own]",
        Settings(type=click.IntRange(0), metavar=None),
    ]
    jobs: Annotated[int, "Worker processes.  [default: one for each core]", _ALL_CORES]
    out: Annotated[
        Folder | None, "The folder for the results.  [default: a new results/run-<time>]"
    ]
    resume: Annotated[bool, "Finish or extend the studies in --out."]
    overwrite: Annotated[bool, "Replace the studies in --out, and files in the report's way."]
    scheduler: Annotated[
        str | None, "Run on this dask.distributed cluster.", Settings(metavar="ADDRESS")
    ]
    list: Annotated[bool, "Name the built-in studies, and stop."]


@click.command(
    params=declared_options(VerifyOptions),
    epilog=f"The built-in studies are {', '.join(BUILT_IN)}.",
)
@click.argument("names", metavar="[STUDY]...", nargs=-1)
def verify(names: tuple[str, ...], **values: object) -> int:
    """Simulate life tests, and compare them with the exact values.

    A STUDY is a built-in name or your own .py file; with none, all the built-in studies run.
    The exit status is 1 if any exact value disagrees with its simulation, and 2 if a study fails.

    \b
    Examples:
      explife verify --list
      explife verify early-stopping --reps 10000 --out check
      explife verify early-stopping --reps 20000 --out check --resume
    """
    given = call(VerifyOptions, values)
    if not given.list:
        from explife.cli.running import verify_studies

        return verify_studies(names or BUILT_IN, given)
    if names:
        raise click.UsageError("--list names the built-in studies, and takes no STUDY")
    indent = max(map(len, BUILT_IN)) + 2
    for name in BUILT_IN:
        lines = textwrap.wrap(question_of(name), 100 - indent)
        click.echo(name.ljust(indent) + f"\n{' ' * indent}".join(lines))
    return 0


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
    from explife.cli.running import write_and_announce_report

    if left_out := write_and_announce_report(folder, overwrite, None, []):
        raise ValueError(f"the report lacks {left_out} of the studies")
