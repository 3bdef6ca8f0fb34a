"""Turning an exception in a user's scheme into one error that shows the user's own line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from orbitbf.errors import InputError, RunError, SchemeError
from orbitbf.plugins.code import LIBRARIES
from orbitbf.protocol.declaration import Scheme
from orbitbf.protocol.satellite import Misuse


@contextmanager
def blamed_on(scheme: Scheme, where: str) -> Iterator[None]:
    """Any other error in a built-in scheme is our own, and keeps its traceback."""
    try:
        yield
    except (RunError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if scheme.built_in and not isinstance(error, Misuse):
            raise
        text = f"scheme {scheme.name} failed {where}"
        raise explained(text, error, scheme.code.__module__) from error


def explained(text: str, error: BaseException, module: str) -> SchemeError:
    """The place is the innermost frame in the package of `module`, or else in no library."""
    place: tuple[str, int] = ("", 0)
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, package = frame.f_code.co_filename, frame.f_globals.get("__name__", "").split(".")[0]
        ours = package in ("orbitbf", "orbitbf_cluster", "ray")
        foreign = file.startswith((*LIBRARIES, "<frozen", "<string"))
        if not ours and (package == module.split(".")[0] or not foreign):
            place = file, line
    is_worded = isinstance(error, Misuse | InputError)
    cause = str(error) if is_worded else f"{type(error).__name__}: {error}"
    return SchemeError(f"{text}: {cause.removesuffix(': ')}", *place)
