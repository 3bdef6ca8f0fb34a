"""The limit on open files. Short of them, Ray's servers die in ways that look like other faults."""

import sys

from orbitbf.errors import RunError

# The least with which an embedded Ray was seen to work, on two cores.
_LEAST = 96


def check_open_files() -> None:
    """Refuse a hard limit that is too low. Ray raises the soft limit to the hard one itself."""
    if (limit := _hard_limit()) and limit < _LEAST:
        raise too_few_open_files()


def too_few_open_files() -> RunError:
    return RunError(
        f"Ray needs more open files than the limit of {_hard_limit()} allows; have `ulimit -Hn` "
        "raised, best to 8192 or more, or use --backend inline"
    )


def _hard_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    return None if hard == resource.RLIM_INFINITY else hard
