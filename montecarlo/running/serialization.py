"""Pickling a user's code for another process, with cloudpickle.

The code travels as bytes, so that only a worker unpickles it, and a dask scheduler never does.
"""

import functools
import io
import sys
from types import ModuleType
from typing import Any

import cloudpickle

_CACHED_FUNCTION = type(functools.cache(len))
# The attributes that the import system gives a module, which are not sent.
_IMPORT_ATTRIBUTES = ("__builtins__", "__loader__", "__spec__", "__path__")


def serialize(value: Any, remote: bool) -> Any:
    """Return `value` as bytes if it goes to another process, and otherwise as it is."""
    if not remote:
        return value
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def deserialize(payload: Any) -> Any:
    return cloudpickle.loads(payload) if isinstance(payload, bytes) else payload


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles cached functions and modules whole, if a worker could not import them by name."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION) and not _importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, ModuleType) and sys.modules.get(value.__name__) is not value:
            # The module is made first and filled afterwards, since modules may import one another.
            names = {
                name: item for name, item in vars(value).items() if name not in _IMPORT_ATTRIBUTES
            }
            return ModuleType, (value.__name__,), names
        return super().reducer_override(value)


def _importable(function: Any) -> bool:
    home = function.__module__
    if home == "__main__" or home in cloudpickle.list_registry_pickle_by_value():
        return False
    named: Any = sys.modules.get(home)
    for name in function.__qualname__.split("."):
        named = getattr(named, name, None)
    return named is function


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
