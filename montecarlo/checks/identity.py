"""Designs, lives and measures as text that is the same in every process and release.

The text seeds a check's random stream, and tells a resumed study whether anything has changed. So
the text of a value must never change: stored studies would no longer resume.
"""

import contextvars
import dataclasses
import hashlib
import inspect
import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

# Longer text is cut short, and ends with a hash of the whole.
_MAX_LENGTH = 240


def describe_setup(samples: tuple[tuple[Any, Any], ...]) -> str:
    """Describe the design and the life of each sample."""
    return _shorten(" and ".join(f"{_text(design)} at {_text(life)}" for design, life in samples))


def describe_value(value: Any) -> str:
    """Describe any object in a scenario, for use as a coordinate."""
    if isinstance(value, Mapping):
        return _shorten(_call_text("dict", (), {str(key): item for key, item in value.items()}))
    if inspect.isroutine(value) or inspect.isclass(value):
        return value.__name__
    return _shorten(_text(value))


def describe_measure(measure: Any) -> str:
    """Describe a method of a frozen dataclass, such as `test.rejects`. Any other gets no text."""
    owner: Any = measure.__self__ if inspect.ismethod(measure) else None
    if not getattr(getattr(owner, "__dataclass_params__", None), "frozen", False):
        return ""
    # An object can add to its text whatever its public fields leave out.
    text = f"{_text(owner)}.{measure.__name__}{getattr(owner, '_identity_suffix', '')}"
    # Two tests with the same public fields can differ in their rule, as Neyman-Pearson tests do.
    with suppress(AttributeError, ValueError):
        text += f" at {_text(owner.critical_value)}"
    return _shorten(text)


def _text(value: Any) -> str:
    if value is None or isinstance(value, str | bool):
        return ascii(value)
    if isinstance(value, numbers.Real):
        # Ten digits, because the last digits of a computed value differ between processors.
        return f"{float(value):.10g}"
    if isinstance(value, np.ndarray):
        return _text(value.tolist())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_text, value))}]"
    # A design that is too large to list field by field gives its own text.
    if isinstance(text := getattr(value, "_identity_text", None), str):
        return text
    if dataclasses.is_dataclass(value):
        names = (item.name for item in dataclasses.fields(value) if not item.name.startswith("_"))
        return _call_text(type(value).__name__, (), {name: getattr(value, name) for name in names})
    # scipy has two kinds of distribution: the classic frozen ones, and newer ones with `icdf`.
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _call_text(value.dist.name, value.args, dict(sorted(value.kwds.items())))
    # The text of a newer one depends on numpy's print options. An empty context has their defaults.
    if hasattr(value, "icdf") and " at 0x" not in (text := contextvars.Context().run(str, value)):
        return text
    return type(value).__name__


def _call_text(name: str, args: tuple[Any, ...], named: dict[str, Any]) -> str:
    parts = [*map(_text, args), *(f"{key}={_text(value)}" for key, value in named.items())]
    return f"{name}({', '.join(parts)})"


def _shorten(text: str) -> str:
    if len(text) <= _MAX_LENGTH:
        return text
    return f"{text[: _MAX_LENGTH - 60]}... #{hashlib.sha256(text.encode()).hexdigest()[:16]}"
