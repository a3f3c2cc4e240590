"""An import hook for the modules that lie beside a study's script.

One command can run several scripts, and two of them may each have a `common.py`. So a script's own
modules are in `sys.modules` only while its hook is active, and one hook is active at a time.
"""

import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_switch_lock = threading.RLock()


@dataclass
class ScriptModules:
    """The import hook for one script's folders, and the modules that were imported from them.

    While the hook is inactive, those modules cannot be imported by name. cloudpickle then pickles
    them whole, and so they reach workers on any machine. `token` identifies the script's load.
    """

    folders: list[str] = field(default_factory=list)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    _modules: dict[str, ModuleType] = field(default_factory=dict, compare=False)
    _other_modules: set[str] = field(default_factory=set, compare=False)
    _loading: bool = field(default=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return ScriptModules, (self.folders, self.token)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if path is not None or name in sys.stdlib_module_names:
            return None
        spec = PathFinder.find_spec(name, self.folders)
        if spec is None or (self._loading and spec.origin is not None):
            return spec
        # Once the script has loaded, most imports come from libraries. An installed module then
        # wins over a file beside the script that happens to have its name, such as coverage.py.
        installed = [entry for entry in sys.path if Path(entry).resolve() != Path.cwd()]
        return None if PathFinder.find_spec(name, installed) else spec

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Be active while the script loads. Folders that it adds to `sys.path` become its own."""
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

    def call(self, function: Callable[[], Any]) -> Any:
        """Make a call on a worker. The hook stays active until another study's job arrives."""
        _switch(self)
        return function()

    def _enter(self) -> None:
        self._other_modules = set(sys.modules) - set(self._modules)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)

    def _leave(self) -> None:
        sys.meta_path.remove(self)
        new = set(sys.modules) - self._other_modules
        own = {name for name in new if "." not in name and self._is_own(name)}
        self._modules = {n: sys.modules.pop(n) for n in new if n.partition(".")[0] in own}

    def _is_own(self, name: str) -> bool:
        spec = getattr(sys.modules[name], "__spec__", None)
        if spec is None:
            return False
        places = spec.submodule_search_locations or [spec.origin or ""]
        # A compiled module can be neither sent by value nor loaded twice.
        source = spec.origin is None or spec.origin.endswith(".py")
        return source and any(str(Path(at).parent.resolve()) in self.folders for at in places)


def _switch(to: ScriptModules | None) -> ScriptModules | None:
    """Make `to` the active hook, and return the one that was active."""
    with _switch_lock:
        before = next((hook for hook in sys.meta_path if isinstance(hook, ScriptModules)), None)
        if before != to:
            if before is not None:
                before._leave()
            if to is not None and to.folders:
                to._enter()
        return before
