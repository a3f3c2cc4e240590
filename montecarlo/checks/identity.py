"""Designs, lives and measures as text that is the same in every process and release."""

import dataclasses
import hashlib
import inspect
import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

_LONGEST = 240
# numpy's defaults. scipy's text follows these, and workers do not share a program's own.
_PRINTING: dict[str, Any] = {
    "precision": 8,
    "threshold": 1000,
    "edgeitems": 3,
    "linewidth": 75,
    "suppress": False,
    "nanstr": "nan",
    "infstr": "inf",
    "sign": "-",
    "formatter": None,
    "floatmode": "maxprec",
    "legacy": False,
}


def describe_setup(samples: tuple[tuple[Any, Any], ...]) -> str:
    return _shorten(" and ".join(f"{_text(design)} at {_text(life)}" for design, life in samples))


def describe_value(value: Any) -> str:
    """Anything in a scenario, as a coordinate."""
    if isinstance(value, Mapping):
        return _shorten(_call("dict", (), {str(key): item for key, item in value.items()}))
    if inspect.isroutine(value) or inspect.isclass(value):
        return value.__name__
    return _shorten(_text(value))


def describe_measure(measure: Any) -> str:
    """Empty unless it is a method of a frozen dataclass; other code is known only by its values."""
    owner: Any = measure.__self__ if inspect.ismethod(measure) else None
    if not getattr(getattr(owner, "__dataclass_params__", None), "frozen", False):
        return ""
    text = f"{_text(owner)}.{measure.__name__}"
    # A ratio test's text names its method only if that is not the default, as in stored studies.
    if (method := getattr(owner, "_method", "f")) != "f":
        text += f" by {_text(method)}"
    # A test's public fields need not fix its rule, as with the Neyman-Pearson alternative.
    with suppress(AttributeError, ValueError):
        text += f" at {_text(owner.critical_value)}"
    return _shorten(text)


def _text(value: Any) -> str:
    if value is None or isinstance(value, str | bool):
        return ascii(value)
    if isinstance(value, numbers.Real):
        # The last digits of a root differ between processors.
        return f"{float(value):.10g}"
    if isinstance(value, np.ndarray):
        return _text(value.tolist())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_text, value))}]"
    if dataclasses.is_dataclass(value):
        names = (item.name for item in dataclasses.fields(value) if not item.name.startswith("_"))
        return _call(type(value).__name__, (), {name: getattr(value, name) for name in names})
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _call(value.dist.name, value.args, dict(sorted(value.kwds.items())))
    if hasattr(value, "icdf"):
        with np.printoptions(**_PRINTING):
            if " at 0x" not in (text := str(value)):
                return text
    return type(value).__name__


def _call(name: str, args: tuple[Any, ...], named: dict[str, Any]) -> str:
    parts = [*map(_text, args), *(f"{key}={_text(value)}" for key, value in named.items())]
    return f"{name}({', '.join(parts)})"


def _shorten(text: str) -> str:
    if len(text) <= _LONGEST:
        return text
    return f"{text[: _LONGEST - 60]}... #{hashlib.sha256(text.encode()).hexdigest()[:16]}"
