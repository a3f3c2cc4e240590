"""A user's code as bytes for another process, so that a scheduler never looks inside it."""

import functools
import io
import sys
from types import ModuleType
from typing import Any

import cloudpickle

_CACHED_FUNCTION = type(functools.cache(len))


def pack(value: Any, remote: bool) -> Any:
    if not remote:
        return value
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def unpack(parcel: Any) -> Any:
    return cloudpickle.loads(parcel) if isinstance(parcel, bytes) else parcel


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends by value two things that cloudpickle would send by a name that is not theirs."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, _CACHED_FUNCTION) and not _importable(thing):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, ModuleType) and sys.modules.get(thing.__name__) is not thing:
            # Filled in after it is made, since modules may import one another.
            names = {name: item for name, item in vars(thing).items() if name not in _MACHINERY}
            return ModuleType, (thing.__name__,), names
        return super().reducer_override(thing)


_MACHINERY = ("__builtins__", "__loader__", "__spec__", "__path__")


def _importable(function: Any) -> bool:
    home = function.__module__
    if home == "__main__" or home in cloudpickle.list_registry_pickle_by_value():
        return False
    found: Any = sys.modules.get(home)
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is function


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
