"""One realistic mistake, as one edit to one source file."""

from typing import NamedTuple


class Fault(NamedTuple):
    """`studies` are the ones to try, in order; by default, all."""

    name: str
    path: str
    right: str
    wrong: str
    studies: tuple[str, ...] = ()
