"""The home that public classes and functions show."""

from typing import TypeVar

T = TypeVar("T")


def public(thing: T) -> T:
    """Name `explife` as the home in help, errors and pickles, so that modules are free to move."""
    thing.__module__ = "explife"
    return thing
