"""The cores and memory that Linux's control groups and Slurm allow this process.

A group is held to its own limits and to those of every group above it. Slurm usually sets such
limits, but some sites only state them in the environment, and end a job that takes more.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")


@dataclass(frozen=True)
class MemoryQuota:
    limit_bytes: int
    used_bytes: int
    """Memory in use, less cached files, which the kernel gives up when it needs the room."""


def cores() -> Iterator[float]:
    """Yield every quota of cores. A set of allowed cores shows in the CPU affinity instead."""
    for group in _groups(_PROCESS, "cpu"):
        # Version 2 has both numbers in one file. No limit is "max" there, and -1 in version 1.
        both = text_of(group / "cpu.max").split()
        apart = (text_of(group / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        quota, period = map(_count, both or apart)
        if quota and period:
            yield quota / period
    yield from filter(None, (_slurm("CPUS_PER_TASK"), _slurm("CPUS_ON_NODE")))


def memory() -> Iterator[MemoryQuota]:
    """Yield every limit on memory, with how much of it is used."""
    for group in _groups(_PROCESS, "memory"):
        stat = dict(re.findall(r"(\w+) (\d+)", text_of(group / "memory.stat")))
        if limit := text_of(group / "memory.max"):
            used, prefix = text_of(group / "memory.current"), ""
        else:
            # The first also covers the groups above, which a container cannot see.
            limit = stat.get("hierarchical_memory_limit", "")
            limit = limit or text_of(group / "memory.limit_in_bytes")
            used, prefix = text_of(group / "memory.usage_in_bytes"), "total_"
        cached = sum(int(stat.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
        if _count(limit):
            yield MemoryQuota(_count(limit), max(0, _count(used) - cached))
    job_cores = _slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK")
    if mebibytes := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * job_cores:
        yield MemoryQuota(mebibytes * 2**20, psutil.Process().memory_info().rss)


@cache
def _groups(process: Path, controller: str) -> list[Path]:
    """Return the folders of this process's control group and its parents, in versions 1 and 2."""
    member_of: dict[str, PurePosixPath] = {}
    for line in text_of(process / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        member_of |= dict.fromkeys(controllers.split(","), PurePosixPath(group))
    folders = []
    for line in text_of(process / "mountinfo").splitlines():
        mount, _, source = line.partition(" - ")
        kind, options = source.split(" ")[0], source.split(" ")[-1].split(",")
        # Version 2 has one tree for all controllers, and names none.
        key = "" if kind == "cgroup2" else controller
        if key in member_of and (not key or (kind == "cgroup" and key in options)):
            root, point = map(_unescaped, mount.split(" ")[3:5])
            # A container may have only its own group mounted, under another name.
            path = member_of[key]
            below = path.relative_to(root) if path.is_relative_to(root) else PurePosixPath()
            folders += [Path(point, part) for part in (below, *below.parents)]
    return folders


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def text_of(path: Path) -> str:
    """Return the text of a file under /proc or /sys, or "" if it cannot be read."""
    with suppress(OSError):
        return os.fsdecode(path.read_bytes()).strip()
    return ""


def _count(text: str) -> int:
    """Return the whole number in `text`, or else 0, which stands for no limit."""
    return int(text) if text.isdecimal() else 0


def _slurm(name: str) -> int:
    return _count(os.environ.get(f"SLURM_{name}", ""))
