"""This machine: its cores, its memory, and the versions that a timing was taken with."""

import ctypes
import os
import platform
import re
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TypedDict

import psutil
from threadpoolctl import ThreadpoolController, register

from orbitbf.machine import quotas
from orbitbf.machine.accelerate import AccelerateController
from orbitbf.version import __version__

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@dataclass(frozen=True)
class Site:
    """Where a process runs. Ray nodes that share a computer have the same `machine`."""

    node: str
    host: str
    machine: str
    machine_cores: int
    cores: int
    """The cores that this process may use."""


def usable_cores() -> int:
    """Return how many cores this process may use, within its container's or Slurm job's limit."""
    process = psutil.Process()
    pinned = process.cpu_affinity() if hasattr(process, "cpu_affinity") else ()  # macOS has none.
    return max(1, int(min([len(pinned) or os.cpu_count() or 1, *quotas.cores()])))


def here(node: str, host: str, cores: int | None) -> Site:
    """Return this process's `Site`: its Ray node and host, and the cores that it may use."""
    machine = quotas.text_of(Path("/proc/sys/kernel/random/boot_id")) or socket.gethostname()
    usable = usable_cores()
    return Site(node, host, machine, usable, min(cores or usable, usable))


@cache
def blas() -> ThreadpoolController:
    """Return threadpoolctl's handle on BLAS, whose `limit` sets the number of threads."""
    if sys.platform == "darwin":
        register(AccelerateController)
    return ThreadpoolController()


def keep_freed_memory() -> None:
    """Make glibc keep freed arrays, since mapping them anew can cost a third of a step."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)


def release_freed_memory() -> None:
    """Make glibc give back freed small arrays, whose room it cannot use for a very large one."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def available_bytes() -> int:
    """Return the free memory, or what is left of a container's or Slurm job's if that is less."""
    left = [max(0, quota.limit_bytes - quota.used_bytes) for quota in quotas.memory()]
    return min([int(psutil.virtual_memory().available), *left])


def peak_memory_bytes() -> int:
    """Return this process's peak resident memory, shared libraries included."""
    with suppress(OSError, IndexError):  # On Linux, `getrusage` can answer with the parent's peak.
        return 1024 * int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return unit_bytes * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


class Machine(TypedDict):
    """The hardware and the libraries that a timing was taken on."""

    host: str
    processor: str
    cores: int
    memory_bytes: int
    system: str
    blas: str
    versions: dict[str, str]


def this_machine() -> Machine:
    """Describe this machine, counting only the cores and memory that this process may use."""
    limits_bytes = [quota.limit_bytes for quota in quotas.memory()]
    model = re.search(r"model name\s*: (.+)", quotas.text_of(Path("/proc/cpuinfo")))
    return {
        "host": socket.gethostname(),
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": usable_cores(),
        "memory_bytes": min([int(psutil.virtual_memory().total), *limits_bytes]),
        "system": platform.platform(),
        "blas": _numpys_blas(),
        "versions": {"orbitbf": __version__, "python": platform.python_version()}
        | _installed("numpy", "scipy", "ray", "cvxpy")
        | (_installed("ecos") or _installed("clarabel")),
    }


def _numpys_blas() -> str:
    """Return the name and version of NumPy's BLAS. Other packages may load another."""
    libraries = blas().select(user_api="blas").info()
    if not libraries:
        return ""
    info = min(libraries, key=lambda info: "numpy" not in info["filepath"])
    return " ".join(info.get(key) or "" for key in ("internal_api", "version", "architecture"))


def _installed(*names: str) -> dict[str, str]:
    versions = {}
    for name in names:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions
