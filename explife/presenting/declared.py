"""The figures and tables that a study declares, as they are stored with it."""

import inspect
import json
from collections.abc import Callable
from typing import Any

import xarray as xr

from analytic import validate


def declared(result: xr.Dataset, kind: str) -> list[Any]:
    descriptions = json.loads(result.attrs.get(kind, "[]"))
    return descriptions if isinstance(descriptions, list) else [descriptions]


def titled(description: Any) -> tuple[str, dict[str, Any]]:
    """A description's title, and the rest of it."""
    if not isinstance(description, dict):
        raise validate.invalid("its description", description, "a dict")
    options = dict(description)
    return str(options.pop("title", "")), options


def require_arguments(function: Callable[..., Any], options: dict[str, Any]) -> None:
    parameters = dict(inspect.signature(function).parameters)
    del parameters["result"]
    parameters.pop("ax", None)
    for name in options:
        validate.choice("each key", name, ["title", *parameters])
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in options:
            raise ValueError(f"its description lacks {name!r}")
