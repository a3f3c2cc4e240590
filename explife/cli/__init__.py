"""The `explife` command: a thin layer over the public functions."""

import os
import sys
import warnings
from collections.abc import Sequence

import click

import explife
from explife.cli.analyze import analyze
from explife.cli.example import example
from explife.cli.output import echo
from explife.cli.planning import plan, power
from explife.cli.verify import report, verify

# Exit statuses. 130 is what a shell reports for a program that Ctrl-C stopped.
MISTAKE, INTERRUPTED = 2, 130


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[analyze, plan, power, verify, report, example],
)
@click.version_option(explife.__version__, prog_name="explife")
def cli() -> None:
    """Exact inference for exponential life tests, verified by simulation.

    \b
    Examples:
      explife analyze --failures 3 --total-time 200 --terminated time
      explife plan mean --theta0 5 --theta1 2 --censoring type-i --duration 1
      explife verify early-stopping --reps 10000
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a simulation disagrees with an exact value, and 2 on any error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return cli.main(arguments, "explife", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except click.Abort:
        return _fail("interrupted", INTERRUPTED)
    except click.ClickException as error:
        return _fail(" ".join(error.format_message().split()))
    except OSError as error:
        message = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
        return _fail(message or str(error))
    except (ValueError, ImportError) as error:
        return _fail(str(error))
    except Exception as error:
        if os.environ.get("EXPLIFE_DEBUG"):
            raise
        return _fail(f"unexpected {error!r}; set EXPLIFE_DEBUG=1 to see where")


def _fail(message: str, status: int = MISTAKE) -> int:
    echo(f"explife: {message}", err=True)
    return status


def _show_warning(message: Warning | str, *location: object, **other: object) -> None:
    echo(f"warning: {message}", err=True)
