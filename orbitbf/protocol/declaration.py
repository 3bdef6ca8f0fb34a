"""Declarations: all that settings, checks, help, plots and the runtime know of a plug-in."""

import inspect
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar, get_args
from zlib import crc32

import numpy as np

from orbitbf.errors import InputError, brief
from orbitbf.protocol.leader import Leader

Topology = Literal["alone", "centre", "star", "ring", "neighbours", "peers"]
Takes = Literal["weights", "solver", "objective", "instantaneous"]
AnyLeader = TypeVar("AnyLeader", bound=type[Leader])

BUILT_IN = {
    "scheme": (
        *("central", "ring", "star", "mesh", "peer", "central-fast"),
        *("central-batched", "coordinated"),
        *("mrt", "mrt-s3", "rzf", "wmmse-s3", "zf", "zf-s3"),
    ),
    "scheduler": ("nearest", "cover", "price"),
    "analog design": ("matched", "dft", "quantised"),
}
"""The built-in names of each kind, in the order in which they are listed."""
# Users' plug-ins may have had these names before we did, so ours give way to them.
_YIELDING = ("central-batched", "coordinated")
_PLAIN = (bool, int, float, str, type(None))
_NAME = re.compile(r"[a-z][a-z0-9_.+-]*")


@dataclass(frozen=True)
class Declared:
    """A scheme, scheduler or analog design, under the name that its decorator gave it."""

    kind: ClassVar[str]
    name: str
    _: KW_ONLY
    code: Any
    """The class or function that was decorated."""
    home: Any = None
    """What `orbitbf.plugins` keeps in order to run it, such as the modules its file imported."""
    arguments: Mapping[str, object] = field(default_factory=dict)
    """The values that a run gives to some of its parameters."""
    source: int | None = None
    """A checksum of its module's file when it was declared, which tells a reload after an edit."""

    @property
    def key(self) -> tuple[str, str, str | None]:
        return self.kind, self.name, None

    @property
    def built_in(self) -> bool:
        return self.name in BUILT_IN[self.kind] and str(self.code.__module__).startswith("orbitbf.")

    @property
    def parameters(self) -> dict[str, object]:
        """Map each parameter to its default, where that is a number, text, a bool or None."""
        handed = [None] * (5 if isinstance(self.code, type) else 1)  # A `Leader`'s, or a view.
        try:
            signature = inspect.signature(self.code)
            taken = signature.bind_partial(*handed).arguments
        except (TypeError, ValueError):
            return {}
        defaults = {
            name: p.default.item() if isinstance(p.default, np.generic) else p.default
            for name, p in signature.parameters.items()
            if name not in taken and p.kind is not p.POSITIONAL_ONLY
        }
        return {name: value for name, value in defaults.items() if type(value) in _PLAIN}

    @property
    def configured(self) -> Any:
        """Return the decorated class or function with the run's arguments filled in."""
        return partial(self.code, **self.arguments) if self.arguments else self.code

    @property
    def description(self) -> str:
        return inspect.cleandoc(self.code.__doc__ or "").partition("\n")[0]

    @property
    def traits(self) -> tuple[object, ...]:
        """Return the declared values that affect its results, to be hashed with its code."""
        return ()


@dataclass(frozen=True)
class Scheme(Declared):
    """A declared scheme with one exchange. Its attributes are the arguments of `scheme`."""

    kind = "scheme"
    leader: type[Leader]
    topology: Topology
    title: str
    look: Mapping[str, Any]
    exchange: str | None = None
    takes: frozenset[str] = frozenset()
    single_satellite: bool = False
    all_users: bool = True

    @property
    def key(self) -> tuple[str, str, str | None]:
        return self.kind, self.name, self.exchange

    @property
    def iterative(self) -> bool:
        return self.leader.iterate is not Leader.iterate

    @property
    def _steps_at_once(self) -> bool:
        """True if all satellites take full steps at once, which needs the asynchronous model."""
        at_once = self.topology == "peers" or hasattr(self.leader, "_steps_at_once")
        return at_once and self._implies.get("max_serving") != 1

    @property
    def _designs_for_limits(self) -> bool:
        """True if it designs for flux limits. Other schemes' beams are scaled down to meet them."""
        return self.built_in and hasattr(self.leader, "_designs_for_limits")

    @property
    def _implies(self) -> dict[str, object]:
        """Return the settings that a built-in scheme uses unless the user gives others."""
        return dict(getattr(self.leader, "_implies", ()))

    @property
    def traits(self) -> tuple[object, ...]:
        return self.topology, self.single_satellite, self.all_users


class Scheduler(Declared):
    kind = "scheduler"


class AnalogDesign(Declared):
    kind = "analog design"


DECLARED: dict[tuple[str, str, str | None], Declared] = {}
"""All declarations, by kind, name and exchange. A name's first exchange is its default."""


def scheme(
    name: str,
    topology: Topology,
    *,
    exchange: str | None = None,
    title: str | None = None,
    takes: Collection[Takes] | None = None,
    single_satellite: bool = False,
    all_users: bool = False,
    look: Mapping[str, Any] | None = None,
) -> Callable[[AnyLeader], AnyLeader]:
    """Declare a `Leader` as a scheme, which every command and function then knows by its name.

    The keyword arguments with defaults of its `__init__` are its parameters, which `param` sets.

    Args:
        name: What `--scheme` calls it.
        topology: The links that it may use. `Links` says which methods each one has.
        exchange: Tells the variants of one name apart, as in `ring:exact`.
        title: In tables and plots.
        takes: The settings that it honours. By default `weights` and `solver`, if it iterates.
        single_satellite: Whether each user is given to one satellite only, as in S³.
        all_users: Whether its views hold every user, and not only those that someone serves.
        look: Matplotlib's line properties, such as `color` and `marker`.

    Example:
        >>> import orbitbf
        >>> from orbitbf import protocol
        >>> class Halve(protocol.Message):
        ...     def answer(self, satellite):
        ...         satellite.beams = satellite.beams / 2**0.5
        >>> @protocol.scheme("half-power", "alone")
        ... class HalfPower(protocol.Leader):
        ...     def gather(self):
        ...         self.links.alone(Halve())
        >>> result = orbitbf.solve(orbitbf.Scenario(subbands=1), "half-power")
        >>> result.sum_rate_bps < result.summary["mrt_sum_rate_bps"]
        True
    """
    check_name(name)
    if exchange is not None:
        check_name(exchange)
    for what, values, kind in (("topology", [topology], Topology), ("takes", takes or (), Takes)):
        for value in (value for value in values if value not in get_args(kind)):
            known = ", ".join(get_args(kind))
            raise InputError(f"scheme {name}: {what} = {brief(value)}: must be one of {known}")
    if topology == "peers" and "objective" in (takes or ()):
        raise InputError(f"scheme {name}: peers add up their objectives, so cannot take a fair one")

    def decorate(leader: AnyLeader) -> AnyLeader:
        if not (isinstance(leader, type) and issubclass(leader, Leader)):
            raise InputError(f"scheme {name}: {brief(leader)} must be a subclass of Leader")
        usual = ("weights", "solver") if leader.iterate is not Leader.iterate else ()
        declare(
            Scheme(
                name.lower(),
                leader,
                topology,
                title or name,
                dict(look or {}),
                exchange and exchange.lower(),
                frozenset(usual if takes is None else takes),
                single_satellite,
                all_users,
                code=leader,
            )
        )
        return leader

    return decorate


def check_name(name: object, what: str = "a scheme", decorator: str = "precoder") -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name.lower()):
        raise InputError(
            f"cannot name {what} {brief(name)}: a name is text of letters, digits and hyphens, "
            f'and starts with a letter, as in @orbitbf.{decorator}("my-own")'
        )


def declare(new: Declared) -> None:
    """Register a plug-in. A name in use is refused, unless the same definition has run again."""
    if not hasattr(new.code, "__qualname__"):
        raise InputError(f"{new.kind} {new.name}: {brief(new.code)} must be a function")
    taken = f"the {new.kind} name {new.name} is taken by"
    if new.kind == Scheme.kind and new.name in _YIELDING:
        for old in [old for old in DECLARED.values() if old.key[:2] == new.key[:2]]:
            if new.built_in:
                return
            if old.built_in:
                del DECLARED[old.key]
    elif new.name in BUILT_IN[new.kind] and not new.built_in:
        raise InputError(f"{taken} orbitbf; choose another")
    new = new if new.built_in else replace(new, source=_checksum(new.code.__module__))
    for old in [old for old in DECLARED.values() if old.key[:2] == new.key[:2]]:
        variant = old.key != new.key and old.key[2] and new.key[2]
        # A second definition further down one file is another scheme, and not a cell run again.
        again = old.key == new.key and _origin(old) == _origin(new)
        edited = old.source != new.source
        if old.code.__module__ != new.code.__module__ or not (variant or again or edited):
            owner = f"{old.code.__module__}.{old.code.__qualname__}"
            raise InputError(f"{taken} {owner}; choose another")
        if old.key != new.key and not variant:  # The edit added or removed an exchange.
            del DECLARED[old.key]
    DECLARED[new.key] = new


def _checksum(module: str) -> int | None:
    try:
        return crc32(Path(vars(sys.modules[module])["__file__"]).read_bytes())
    except (KeyError, TypeError, OSError):  # A notebook has no file.
        return None


def _origin(declared: Declared) -> tuple[str, int]:
    code = declared.code
    line = getattr(getattr(code, "__code__", None), "co_firstlineno", 0)
    return code.__qualname__, 0 if code.__module__ == "__main__" else line
