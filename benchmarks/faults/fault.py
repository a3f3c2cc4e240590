"""A planted fault: one function of the package, swapped for a wrong version of itself."""

import functools
import gc
import inspect
import sys
from collections.abc import Callable
from typing import NamedTuple


class Fault(NamedTuple):
    """`wrong(right, *args, **kwargs)` runs in place of the function `target`.

    `right` is the original function, so a fault usually changes an argument or the result. It is
    anchored to the function object, and survives any rewording of the function's body. `studies`
    are the ones that should catch it, the likeliest and quickest first.
    """

    name: str
    target: Callable
    wrong: Callable
    studies: tuple[str, ...]


def plant(fault):
    """Put the wrong function wherever a loaded module, class or table holds the right one.

    The target may be a function, a method, a cached function or a property of either kind.
    """
    right = getattr(fault.target, "fget", None) or getattr(fault.target, "func", fault.target)

    @functools.wraps(right)
    def wrong(*args, **kwargs):
        return fault.wrong(right, *args, **kwargs)

    replacement = property(wrong) if isinstance(fault.target, property) else wrong
    old = fault.target if isinstance(fault.target, property) else right
    for owner in vars(sys.modules[right.__module__]).values():
        if inspect.isclass(owner):
            for name in [name for name, value in vars(owner).items() if value is old]:
                setattr(owner, name, replacement)
    # The garbage collector knows every namespace, table and object that refers to the function.
    for holder in gc.get_referrers(old):
        table = holder if isinstance(holder, dict) else getattr(holder, "__dict__", None)
        if isinstance(table, dict) and table is not vars(wrong):
            table.update({key: replacement for key, value in table.items() if value is old})
