"""The one way in which a user's code is called, so that it behaves the same in any process."""

import inspect
import threading
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from zlib import crc32

from orbitbf.errors import InputError, RunError, SchemeError
from orbitbf.model.randomness import Stream, generator
from orbitbf.plugins.code import Reach, reach_of
from orbitbf.plugins.imports import LIBRARIES, PluginImports
from orbitbf.plugins.prints import marked
from orbitbf.plugins.seeding import seeded
from orbitbf.protocol.declaration import Declared
from orbitbf.protocol.satellite import Misuse

# Imports, standard output and the global generators belong to all threads at once.
_ONE_THREAD = threading.RLock()
_guarding_s = 0.0


def compute_clock_s() -> float:
    """Return this process's CPU time, less the overhead of isolating plug-ins' calls."""
    return time.process_time() - _guarding_s


def _set_clock(clock_s: float) -> None:
    global _guarding_s
    _guarding_s = time.process_time() - clock_s


class Guard:
    """Isolates the calls of one scheme, scheduler or analog design, in one slot until a fault."""

    def __init__(self, declared: Declared, seed: int, slot: int = 0) -> None:
        self._declared, self._seed, self._slot = declared, seed, slot
        self._reach = None if declared.built_in else reached(declared)
        self._calls = Counter[tuple[str, int | None]]()

    @contextmanager
    def __call__(self, where: str, step: str, satellite: int | None = None) -> Iterator[None]:
        """Give the block its imports and random numbers, mark its prints, and explain its errors.

        The numbers depend only on the seed, the slot, the satellite, the step and how often that
        satellite has taken that step. Built-in code runs as it is, with only `Misuse` explained.

        Args:
            where: The place as messages name it, such as "on satellite 2 (sat-2)".
            step: The kind of call, such as a message's name.
            satellite: Its number, if the code runs in one.
        """
        declared, reach = self._declared, self._reach
        try:
            if reach:
                yield from self._isolated(reach, where, step, satellite)
            else:
                yield
        except (RunError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if not reach and not isinstance(error, Misuse):
                raise
            text = f"{declared.kind} {declared.name} failed {where}"
            code = getattr(inspect.unwrap(declared.code), "__code__", None) if reach else None
            definition = (code.co_filename, code.co_firstlineno) if code else ("", 0)
            raise explained(text, error, declared.code.__module__, definition) from error

    def _isolated(
        self, reach: Reach, where: str, step: str, satellite: int | None
    ) -> Iterator[None]:
        clock_s = compute_clock_s()
        self._calls[step, satellite] += 1
        caller = crc32(f"{self._declared.kind} {step}".encode()), self._calls[step, satellite]
        place = 0 if satellite is None else satellite + 1
        parent = generator(self._seed, Stream.PLUGIN, self._slot, place, *caller)
        mark = f"{self._declared.name} {where}"
        with _ONE_THREAD:
            with reach.imports.in_force(), marked(mark), seeded(parent, reach.sources):
                _set_clock(clock_s)
                yield
                clock_s = compute_clock_s()
            _set_clock(clock_s)


@contextmanager
def loading(name: str, imports: PluginImports) -> Iterator[None]:
    """Run the block with a plug-in's own imports, marked prints, and random numbers of seed 0."""
    with _ONE_THREAD, imports.in_force(), marked(name), seeded(generator(0, Stream.PLUGIN)):
        yield


def reached(declared: Declared) -> Reach:
    """Return `reach_of` a plug-in, or on a Ray worker the one that came with its code."""
    if isinstance(declared.home, Reach):
        return declared.home
    with loading(declared.name, declared.home or PluginImports()):
        return reach_of(declared)


def explained(
    text: str, error: BaseException, module: str, place: tuple[str, int] = ("", 0)
) -> SchemeError:
    """Return a `SchemeError` that says `text`, the cause, and the line of the user's code.

    That is the innermost frame of the traceback that is in `module`'s package, or outside installed
    libraries. With no such frame, as when a returned value breaks a rule, it is `place`.
    """
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, package = frame.f_code.co_filename, frame.f_globals.get("__name__", "").split(".")[0]
        in_framework = package in ("orbitbf", "orbitbf_cluster", "ray")
        foreign = file.startswith((*LIBRARIES, "<frozen", "<string"))
        if not in_framework and (package == module.split(".")[0] or not foreign):
            place = file, line
    is_worded = isinstance(error, Misuse | InputError)
    cause = str(error) if is_worded else f"{type(error).__name__}: {error}"
    return SchemeError(f"{text}: {cause.removesuffix(': ')}", *place)
