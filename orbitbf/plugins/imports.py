"""Keeping each plug-in's imports apart, so that two plug-ins can each have a `utils.py`."""

import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from itertools import islice
from pathlib import Path
from types import ModuleType

LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


@dataclass
class PluginImports:
    """Folders and modules that Python knows of only while the plug-in's code runs."""

    folders: list[str] = field(default_factory=list)
    """The plug-in's folder, and any that it has added to `sys.path`."""
    modules: dict[str, ModuleType] = field(default_factory=dict)
    late: list[str] = field(default_factory=list)
    """The names of those modules that only an import inside a function asks for."""

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Let the block import from the plug-in's folders, and hide those modules afterwards."""
        if any(finder is self for finder in sys.meta_path):
            yield
            return
        hidden = {name: sys.modules[name] for name in self.modules if name in sys.modules}
        sys.modules.update(self.modules)
        path, count = list(sys.path), len(sys.modules)
        sys.path += self.folders
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path[:] = (finder for finder in sys.meta_path if finder is not self)
            if self.folders:
                added = (f for f in sys.path if f in self.folders or f not in path)
                self.folders, sys.path[:] = list(dict.fromkeys(map(str, added))), path
            if len(sys.modules) > count:
                self._adopt(dict(islice(sys.modules.items(), count, None)))
            for name in self.modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Find a module in the plug-in's folders, unless Python or a library has that name."""
        if path or name in sys.stdlib_module_names or PathFinder.find_spec(name, LIBRARIES):
            return None
        spec = PathFinder.find_spec(name, self.folders)
        return spec if spec and spec.origin else None

    def _adopt(self, imported: dict[str, ModuleType]) -> None:
        folders = {Path(folder).resolve() for folder in self.folders}
        for name, module in sorted(imported.items()):
            package = name.rpartition(".")[0]
            beside = any(place.parent in folders for place in _places_of(module))
            if _places_of(module) and (package in self.modules if package else beside):
                self.modules[name] = module
                if "__path__" in vars(module):  # Or a bare folder would look for its parent later.
                    module.__path__ = list(module.__path__)


def _places_of(module: object) -> list[Path]:
    """Return a package's folders or a module's file, unless it is installed or compiled."""
    names = getattr(module, "__dict__", {})
    file = names.get("__file__") or ""
    places = names.get("__path__", [file] if file.endswith(".py") else [])
    return [Path(place).resolve() for place in places if not place.startswith(LIBRARIES)]
