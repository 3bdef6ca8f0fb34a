"""What a user's code is made of: to send it, to seed it, and to tell if it has changed."""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from orbitbf.plugins.imports import LIBRARIES, PluginImports
from orbitbf.plugins.seeding import RandomSource, global_sources
from orbitbf.protocol.declaration import Declared

CachedFunction: Any = type(cache(print))
_PLAIN = (bool, int, float, complex, str, bytes, Path, range, slice, type(None))


@dataclass(frozen=True)
class Reach:
    """The user's modules, definitions and random generators that a plug-in refers to."""

    imports: PluginImports
    modules: list[ModuleType]
    """The modules that it uses as a whole, and not only for a name that it took from them."""
    definitions: list[Any]
    """The user's classes and functions."""
    sources: list[RandomSource]


def reach_of(declared: Declared) -> Reach:
    """Return the user's modules, definitions and random generators that a plug-in refers to."""
    walk = _WideWalk(declared)
    seen, shared = walk.seen.values(), global_sources()
    definitions = [declared.code, *walk.definitions]
    caches = [f for f in seen if isinstance(f, CachedFunction) and f.__wrapped__ in definitions]
    return Reach(
        declared.home or PluginImports(),
        [part for part in seen if isinstance(part, ModuleType) and part.__name__ in walk.modules],
        definitions + caches,
        [part for part in seen if isinstance(part, RandomSource) and part not in shared],
    )


def fingerprint(declared: Declared) -> str:
    """Return a hash of the text of the user's modules and of the variables that the code reads."""
    imports = declared.home or PluginImports()
    with imports.in_force():
        walk = _Walk(declared)
    for name in imports.late:
        walk.include(imports.modules[name])
    return walk.hash.hexdigest()[:16]


class _Walk:
    """Hashes a plug-in by following every name that its code uses, within the user's own modules.

    Those are the modules of its package, and those in or below its folder that are not installed.
    Stored sweeps hold the hash, so neither the order nor the parts of this walk may change.
    """

    def __init__(self, declared: Declared) -> None:
        home = str(declared.code.__module__)
        file = getattr(sys.modules.get(home), "__file__", None)
        self._package, self._folder = home.split(".")[0], Path(file or "notebook").resolve().parent
        self.hash, self.seen = hashlib.sha256(), dict[int, Any]()
        self.modules: dict[str, ModuleType] = {}
        """The user's modules, except a script's or notebook's `__main__`."""
        self._visit((*declared.traits, declared.code))

    def include(self, module: ModuleType) -> None:
        self.modules[module.__name__] = module
        with suppress(OSError):
            self.hash.update(Path(module.__file__ or "").read_bytes())

    def _visit(self, value: Any) -> None:
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            self.hash.update(repr((value.dtype, value.shape)).encode() + value.tobytes())
        elif isinstance(value, _PLAIN):
            self.hash.update(repr(value).encode())
        elif id(value) not in self.seen:
            self.seen[id(value)] = value
            for part in self._parts(value):
                self._visit(part)

    def _parts(self, value: Any) -> Iterator[Any]:
        yield type(value).__name__
        if isinstance(value, RandomSource) and value in global_sources():
            return
        if isinstance(value, Mapping):
            yield from value.items()
        elif isinstance(value, list | tuple | np.ndarray):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, MethodType | staticmethod | classmethod):
            yield from (value.__func__, getattr(value, "__self__", None))
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_user_module(value.__name__):
                yield _without_specials(value)
        elif isinstance(value, type | FunctionType):
            yield from self._definition(value)
        elif hasattr(value, "__wrapped__"):
            yield value.__wrapped__
        else:
            yield from (type(value), getattr(value, "__name__", None), _state_of(value))

    def _definition(self, value: type | FunctionType) -> Iterator[Any]:
        yield value.__name__
        if not self._is_user_module(value.__module__):
            return
        if isinstance(value, type):
            methods = {k: v for k, v in vars(value).items() if isinstance(v, FunctionType)}
            yield from (value.__bases__, _without_specials(value) | methods)
            return
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        names = (name for part in _with_inner(value.__code__) for name in part.co_names)
        yield list(map(value.__globals__.get, names))
        yield from _enclosed_by(value)

    def _is_user_module(self, name: str | None) -> bool:
        if name == "__main__" or name in self.modules:
            return True
        module, package = sys.modules.get(name or ""), (name or "").split(".")[0]
        file = getattr(module, "__file__", None) or ""
        if module is None or not file.endswith(".py") or package == "orbitbf":
            return package == self._package
        if package != self._package and not self._is_beside(file):
            return False
        self.include(module)
        return True

    def _is_beside(self, file: str) -> bool:
        return Path(file).resolve().is_relative_to(self._folder) and not file.startswith(LIBRARIES)


class _WideWalk(_Walk):
    """Finds a plug-in's code even behind libraries' decorators, and in all that it may import."""

    def __init__(self, declared: Declared) -> None:
        self._folders = (declared.home or PluginImports()).folders
        self.definitions: list[type | FunctionType] = []
        super().__init__(declared)

    def _visit(self, value: Any) -> None:
        """Record a value and all that it refers to, but skip arrays, and parts that raise."""
        if isinstance(value, _PLAIN):
            return
        with suppress(Exception):
            if not hasattr(type(value), "__array__") or getattr(value, "dtype", None) == "O":
                super()._visit(value)

    def _definition(self, value: type | FunctionType) -> Iterator[Any]:
        yield from super()._definition(value)
        if by_user := self._is_user_module(value.__module__):
            self.definitions.append(value)
        if not isinstance(value, FunctionType):
            return
        if by_user or "<locals>" in value.__code__.co_qualname:
            yield from (vars(value), *_enclosed_by(value))
        # Unlike a script's modules, those beside a plug-in's file are on no node's import path.
        for name, names, level in _imports_in(value.__code__) if by_user and self._folders else ():
            # An import that fails will fail again, if the function ever gets to it.
            with suppress(Exception, SystemExit):
                full = resolve_name("." * level + name, value.__globals__.get("__package__"))
                yield from self._imported(full, names)

    def _imported(self, name: str, names: tuple[str, ...] | None) -> Iterator[ModuleType]:
        package = name.partition(".")[0]
        spec = None if package in ("orbitbf", "orbitbf_cluster") else find_spec(package)
        place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if place and Path(place).is_absolute() and self._is_beside(place):
            module = __import__(name, fromlist=names or ["__name__"])
            yield from (sys.modules[package], module)

    def _is_user_module(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        folders = getattr(module, "__dict__", {}).get("__path__", ()) if self._folders else ()
        if module and any(map(self._is_beside, folders)):  # It may have no `__init__.py`.
            self.modules[module.__name__] = module
        return super()._is_user_module(name)

    def _is_beside(self, file: str) -> bool:
        added = any(Path(file).is_relative_to(folder) for folder in self._folders)
        return super()._is_beside(file) or (added and not file.startswith(LIBRARIES))


def _state_of(value: Any) -> Any:
    """Return an object's state as pickle would save it, or None if it cannot be pickled."""
    with suppress(Exception):
        if hasattr(value, "__array__"):  # The pickle of a tensor holds an address.
            return np.asarray(value)
    with suppress(Exception):
        return [list(p) if isinstance(p, Iterator) else p for p in value.__reduce_ex__(2)]
    return None


def _enclosed_by(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The cell is empty.
            yield cell.cell_contents


def _without_specials(namespace: type | ModuleType) -> dict[str, Any]:
    return {name: value for name, value in vars(namespace).items() if not name.startswith("__")}


def _imports_in(code: CodeType) -> Iterator[tuple[str, tuple[str, ...] | None, int]]:
    """Yield each import statement's module, the names taken from it, and its count of dots."""
    for part in _with_inner(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield step.argval, names.argval, level.argval


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)
