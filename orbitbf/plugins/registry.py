"""Loading plug-ins, and looking up schemes, schedulers and analog designs by name or label."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from orbitbf.errors import InputError
from orbitbf.files.text import opened
from orbitbf.plugins.guard import explained, loading, reached
from orbitbf.plugins.imports import PluginImports
from orbitbf.protocol.declaration import BUILT_IN, DECLARED, Declared, Scheme
from orbitbf.schemes import declare_all

ENTRY_POINTS = "orbitbf.plugins"

Kind = TypeVar("Kind", bound=Declared)

_tried: set[str] = set()


def every_scheme() -> list[Scheme]:
    return every(Scheme)


def every(kind: type[Kind]) -> list[Kind]:
    """Return all schemes, schedulers or analog designs. The first call loads installed plug-ins."""
    declare_all()
    if not _tried:  # All at once, so that what a data file names never decides what is loaded.
        _tried.add(ENTRY_POINTS)
        for point in entry_points(group=ENTRY_POINTS):
            try:
                with loading(point.value, PluginImports()):
                    point.load()
            except Exception as error:  # One broken package must not stop every other scheme.
                text = f"the plug-in {point.value} did not load: {type(error).__name__}: {error}"
                warnings.warn(text, stacklevel=1)
    found, order = (d for d in DECLARED.values() if isinstance(d, kind)), BUILT_IN[kind.kind]
    return sorted(found, key=lambda d: (order.index(d.name) if d.built_in else len(order), d.name))


def names(kind: type[Declared] = Scheme) -> tuple[str, ...]:
    return tuple(dict.fromkeys(declared.name for declared in every(kind)))


def exchanges() -> tuple[str, ...]:
    return tuple(dict.fromkeys(s.exchange for s in every_scheme() if s.exchange))


def find(name: str, exchange: str | None = None) -> Scheme | None:
    """Return the scheme, in its default exchange if none is given. This loads no plug-in."""
    declare_all()
    variants = (s for s in DECLARED.values() if isinstance(s, Scheme) and s.name == name)
    return next((scheme for scheme in variants if exchange in (None, scheme.exchange)), None)


def baseline_of(name: str) -> str:
    """Return the MRT scheme with the same kind of schedule: `mrt` if the scheme is not loaded."""
    scheme = find(name)
    return "mrt-s3" if scheme and scheme.single_satellite else "mrt"


def label(name: str, exchange: str | None) -> str:
    """Return a scheme's label: `ring`, or `ring:exact` if the exchange is not its default."""
    default = find(name)
    plain = exchange is None or (default is not None and exchange == default.exchange)
    return name if plain else f"{name}:{exchange}"


def labelled(text: str) -> Scheme | None:
    name, _, exchange = text.partition(":")
    return find(name, exchange or None)


@contextmanager
def temporary_declarations() -> Iterator[None]:
    """Forget, at the end of the block, the plug-ins that were declared within it."""
    every_scheme()
    before = dict(DECLARED)
    try:
        yield
    finally:
        before |= {key: declared for key, declared in DECLARED.items() if declared.built_in}
        DECLARED.clear()
        DECLARED.update(before)


def load_plugin(path: Path) -> None:
    """Run a plug-in's file. It can import the modules beside it, which no other plug-in sees."""
    every_scheme()
    before, imports = dict(DECLARED), _run(path)
    new = {k: d for k, d in DECLARED.items() if d is not before.get(k) and not d.built_in}
    if not new:
        raise InputError(
            f"{path} declares no scheme, scheduler or analog design; put "
            "@orbitbf.precoder(NAME), @orbitbf.scheduler(NAME) or @orbitbf.analog(NAME) on a "
            "function, or @orbitbf.protocol.scheme(NAME, TOPOLOGY) on a Leader"
        )
    at_once = set(imports.modules)
    for key, declared in new.items():
        # Modules of one name in two folders look like one definition that has run again.
        if key in before and (taken := before[key].home) and taken.folders != imports.folders:
            name = f"{declared.kind} name {declared.name}"
            raise InputError(f"{path}: the {name} is taken by another plug-in; choose another")
        DECLARED[key] = replace(declared, home=imports)
        reached(DECLARED[key])
    imports.late = sorted(imports.modules.keys() - at_once)


def _run(path: Path) -> PluginImports:
    with opened(path) as file:
        source = file.read()
    home = path.resolve()
    name = f"{home.stem.replace('.', '_')}_{hashlib.sha256(bytes(home)).hexdigest()[:6]}"
    module = ModuleType(name)
    module.__file__, imports = str(home), PluginImports([str(home.parent)], {name: module})
    try:
        with loading(path.name, imports):
            exec(compile(source, home, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(str(explained(f"cannot load {path}", error, name))) from None
    return imports
