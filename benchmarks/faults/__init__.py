"""The planted faults of `make mutation`. Each module here has a list of them, `FAULTS`."""

import importlib
import pkgutil


def all_faults():
    modules = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    return [
        fault for name in modules for fault in getattr(importlib.import_module(name), "FAULTS", ())
    ]
