"""Sending a plug-in's code to Ray, so that it runs on machines that do not have its files.

A *parcel* is the pickled code, with the data that it loaded and the variables set since.
A process unpickles each parcel once. Messages then only refer to its contents, so that the code's
caches, buffers and generators last from call to call, as they do inline.
"""

import io
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from operator import getitem
from secrets import token_hex
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from ray import cloudpickle

from orbitbf.errors import RunError, brief
from orbitbf.plugins.code import CachedFunction, Reach
from orbitbf.plugins.guard import reached
from orbitbf.plugins.imports import PluginImports
from orbitbf.plugins.seeding import RandomSource, global_sources
from orbitbf.protocol.declaration import Declared

_Pickler: Any = cloudpickle.Pickler
_LARGEST_BUFFER_BYTES = 2**24
_NOT_SENT = ("__builtins__", "__loader__", "__spec__")


@dataclass(frozen=True)
class _Parcel:
    title: str
    folders: list[str]
    content: bytes
    token: str = field(default_factory=token_hex)
    """New for each parcel, so that no run or task finds variables as an earlier one left them."""


_sent: dict[int, tuple[Declared, _Parcel]] = {}
"""The plug-ins already pickled in the present `sending` block, by their declaration's `id`."""
_opened: dict[str, tuple[str, Declared]] = {}
"""The latest copy of each plug-in that this process has unpickled, with its unique token."""
_pointers: dict[int, tuple[str, int]] = {}
"""Maps the `id` of each unpickled module, definition or generator to its plug-in and index."""


@contextmanager
def sending() -> Iterator[None]:
    """Make Ray pickle any plug-in together with its code, within the block."""
    for kind in Declared.__subclasses__():
        _Pickler.dispatch_table[kind] = _reduce_declared
    try:
        yield
    finally:
        _sent.clear()


def pickled(content: object) -> bytes:
    """Pickle a message or a reply of a plug-in's scheme, with references in place of its code."""
    return _dumps(_PointingPickler, content, "a message or its reply", "send arrays and numbers")


def _reduce_declared(declared: Declared) -> Any:
    if declared.built_in:
        return declared.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
    if id(declared) not in _sent:
        _sent[id(declared)] = declared, _parcel_of(declared)
    return _open, (_sent[id(declared)][1],)


def _parcel_of(declared: Declared) -> _Parcel:
    reach = reached(declared)
    for name in {getattr(part, "__module__", "") for part in reach.definitions}:
        if name in sys.modules:  # Any other goes by value anyway.
            cloudpickle.register_pickle_by_value(sys.modules[name])
    imports = PluginImports(reach.imports.folders, {m.__name__: m for m in reach.modules})
    fields = vars(declared) | {"home": replace(reach, imports=imports)}
    title = f"{declared.kind} {declared.name}"
    content = _dumps(
        lambda file: _ParcelPickler(file, reach),
        (reach.modules, type(declared), fields),
        f"the code of {title}",
        "make open files, locks and the like inside its functions, or use the inline backend",
    )
    return _Parcel(title, imports.folders, content)


def _dumps(pickler: Callable[[io.BytesIO], Any], content: object, what: str, remedy: str) -> bytes:
    """Return `content` pickled with its arrays inside the bytes, so that they arrive writable."""
    file = io.BytesIO()
    try:
        pickler(file).dump(content)
    except Exception as error:
        raise RunError(f"cannot send {what} to Ray: {brief(str(error), 150)}; {remedy}") from None
    return file.getvalue()


def _open(parcel: _Parcel) -> Declared:
    title = parcel.title
    if title not in _opened or _opened[title][0] != parcel.token:
        try:
            with PluginImports(parcel.folders).in_force():  # A compiled module is found only there.
                _, kind, fields = pickle.loads(parcel.content)
        except Exception as error:
            raise RunError(
                f"cannot unpickle the code of {title} on a Ray node: {type(error).__name__}: "
                f"{brief(str(error), 150)}; install the libraries that it uses on every node"
            ) from None
        _opened[title] = parcel.token, kind(**fields)
        _pointers.clear()
        _pointers.update({id(p): (t, index) for t in _opened for index, p in enumerate(_parts(t))})
    return _opened[title][1]


def _parts(title: str) -> list[Any]:
    reach = reached(_opened[title][1])
    return [*reach.modules, *reach.definitions, *reach.sources]


def _part(title: str, index: int) -> Any:
    return _parts(title)[index]


class _PointingPickler(_Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if id(value) in _pointers:
            return _part, _pointers[id(value)]
        return super().reducer_override(value)


class _ParcelPickler(_Pickler):  # type: ignore[misc]
    """Pickles everyday objects that cloudpickle refuses, or whose shared state it would copy."""

    def __init__(self, file: io.BytesIO, reach: Reach) -> None:
        super().__init__(file)
        self._user_ids = {id(part) for part in (*reach.modules, *reach.definitions)}
        self.globals_ref = {id(vars(m)): _Call(vars, m) for m in reach.modules}

    def reducer_override(self, value: Any) -> Any:
        by_user = id(value) in self._user_ids
        if isinstance(value, ModuleType) and by_user:
            names = {k: v for k, v in vars(value).items() if k not in _NOT_SENT}
            return ModuleType, (value.__name__,), names
        if isinstance(value, CachedFunction) and (by_user or not _is_named(value)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, cached_property):  # It holds a lock, up to Python 3.11.
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, WeakKeyDictionary):  # As in `functools.singledispatch`.
            return WeakKeyDictionary, (dict(value),)
        if isinstance(value, RandomSource) and value in global_sources():
            return getitem, (_Call(global_sources), global_sources().index(value))
        if type(value) is np.ndarray and _is_view_of_buffer(value):
            base: Any = value.base
            offset = value.ctypes.data - base.ctypes.data
            return np.ndarray, (value.shape, value.dtype, base, offset, value.strides)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # Without cloudpickle's mark of identity, no later parcel can change this one's class.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


class _Call:
    """A stand-in that is unpickled as the result of calling a function."""

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> Any:
        return self._call


def _is_named(function: Any) -> bool:
    return getattr(sys.modules.get(function.__module__), function.__qualname__, None) is function


def _is_view_of_buffer(array: np.ndarray) -> bool:
    """Return True if the array is a writable view of a small one, which is then pickled too."""
    base = array.base
    small = type(base) is np.ndarray and base.flags.forc and base.nbytes <= _LARGEST_BUFFER_BYTES
    return small and array.flags.writeable and array.size > 0 and not array.dtype.hasobject


def _cached(function: Callable[..., object], parameters: Any) -> object:
    return lru_cache(**parameters)(function)
