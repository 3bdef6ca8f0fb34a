"""What Ray may use on this machine. Run as a module, this prints options for `ray start`.

Ray's own count misses taskset, Slurm, and the limits of a control group below the topmost. Short
of open files, its servers die in ways that look like other faults.
"""

import sys

from ray._private.ray_constants import OBJECT_STORE_MINIMUM_MEMORY_BYTES
from ray._private.utils import resolve_object_store_memory

from orbitbf.errors import RunError
from orbitbf.machine.host import available_bytes, usable_cores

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


def node_resources() -> dict[str, int]:
    """Return the usable cores, and the free memory split between Ray's object store and workers."""
    free, least = available_bytes(), OBJECT_STORE_MINIMUM_MEMORY_BYTES
    store = max(least, resolve_object_store_memory(free))
    memory = max(least, free - store)
    return {"num_cpus": usable_cores(), "object_store_memory": store, "_memory": memory}


if __name__ == "__main__":
    print(*(f"--{k.strip('_').replace('_', '-')}={v}" for k, v in node_resources().items()))
