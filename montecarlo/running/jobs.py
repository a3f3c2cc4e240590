"""Jobs, and an error in one kept as a value, so that it does not cost the others' work."""

import traceback
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeAlias

from montecarlo.running.signals import raised_by_signal

# A tag that comes back with the result, then a function and its arguments.
Job: TypeAlias = tuple[Any, ...]
Results: TypeAlias = Generator[tuple[Any, Any], None, None]

KILLER = "it kept killing its workers, perhaps for lack of memory"


@dataclass(frozen=True)
class Failure:
    message: str
    trace: str = ""


def attempt(job: Callable[..., Any], *arguments: Any) -> Any:
    """The job's result, or a `Failure`."""
    try:
        return job(*arguments)
    except (Exception, SystemExit) as error:
        return Failure(explain(error), traceback.format_exc())


def explain(error: BaseException) -> str:
    """What went wrong in a user's code. Its `sys.exit()` is an error, and a signal's is not."""
    if isinstance(error, SystemExit):
        if raised_by_signal(error):
            raise error
        what = f"it called sys.exit({'' if error.code is None else repr(error.code)})"
    else:
        what = f"{type(error).__name__}: {error}"
    return "".join(f"{note}: " for note in getattr(error, "__notes__", ())) + what
