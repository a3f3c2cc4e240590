"""The modules beside a study's script, kept apart from those beside any other script."""

import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_switching = threading.RLock()


@dataclass
class Neighbours:
    """An import hook for a script's folders, with the modules that came from them.

    Those modules are in `sys.modules` only while it is active. At other times they cannot be
    imported by name, so they are pickled by value, and reach workers on any machine.
    """

    folders: list[str] = field(default_factory=list)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    _modules: dict[str, ModuleType] = field(default_factory=dict, compare=False)
    _present: set[str] = field(default_factory=set, compare=False)
    _loading: bool = field(default=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Neighbours, (self.folders, self.token)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if path is not None or name in sys.stdlib_module_names:
            return None
        spec = PathFinder.find_spec(name, self.folders)
        if spec is None or (self._loading and spec.origin is not None):
            return spec
        # Later imports are mostly the libraries' own, which a coverage.py must not answer.
        installed = [entry for entry in sys.path if Path(entry).resolve() != Path.cwd()]
        return None if PathFinder.find_spec(name, installed) else spec

    @contextmanager
    def loading(self) -> Iterator[None]:
        """While the script runs. Folders that it adds to `sys.path` become its own as well."""
        path, bytecode = list(sys.path), sys.dont_write_bytecode
        # Cached bytecode can miss an edit made within the same second.
        self._loading = sys.dont_write_bytecode = True
        with self.active():
            try:
                yield
            finally:
                self.folders += [str(Path(one).resolve()) for one in sys.path if one not in path]
                self._loading, sys.dont_write_bytecode, sys.path[:] = False, bytecode, path

    @contextmanager
    def active(self) -> Iterator[None]:
        before = _switch(self)
        try:
            yield
        finally:
            _switch(before)

    def activate(self) -> None:
        """For a worker, where it lasts until a job of another study comes."""
        _switch(self)

    def _enter(self) -> None:
        self._present = set(sys.modules) - set(self._modules)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)

    def _leave(self) -> None:
        sys.meta_path.remove(self)
        new = set(sys.modules) - self._present
        own = {name for name in new if "." not in name and self._holds(name)}
        self._modules = {n: sys.modules.pop(n) for n in new if n.partition(".")[0] in own}

    def _holds(self, name: str) -> bool:
        spec = getattr(sys.modules[name], "__spec__", None)
        if spec is None:
            return False
        places = spec.submodule_search_locations or [spec.origin or ""]
        # A compiled module can be neither sent by value nor loaded twice.
        source = spec.origin is None or spec.origin.endswith(".py")
        return source and any(str(Path(at).parent.resolve()) in self.folders for at in places)


def _switch(to: Neighbours | None) -> Neighbours | None:
    with _switching:
        before = next((hook for hook in sys.meta_path if isinstance(hook, Neighbours)), None)
        if before != to:
            if before is not None:
                before._leave()
            if to is not None and to.folders:
                to._enter()
        return before
