"""One realistic mistake, as one edit to one source file."""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    path: str
    right: str
    wrong: str
