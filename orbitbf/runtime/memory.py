"""Refusing a job that cannot fit, before anything is allocated."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from orbitbf.errors import InputError
from orbitbf.settings.combinations import exchange_of
from orbitbf.settings.options import Options

_COMPLEX = 16
_INTERPRETER_BYTES = 300e6
_RAY_BYTES = 500e6
_ACTOR_BYTES = 70e6
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Size:
    """The dimensions of a job."""

    sats: int
    users: int
    antennas: int
    rf_chains: int
    subbands: int
    subcarriers: int


def available_bytes() -> int:
    """Free memory, or the container's limit if that is less."""
    limits = [int(psutil.virtual_memory().available)]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def estimate_bytes(size: Size, options: Options) -> float:
    """The peak memory on this machine, on the high side. benchmarks/memory.py compares it."""
    s, u, n, b = size.sats, size.users, size.antennas, size.subbands
    t, exchange = min(size.rf_chains, u), exchange_of(options)
    result = s * (b * t * (u + 2 * t) + 3 * n * t + 2 * b * u + 4 * u * t + 10 * u)
    scoring = 3 * b * u * u + 4 * u * n + 4 * size.subcarriers * u
    graph = 5 * s * s if options.scheme == "mesh" or options.ring_order == "geometry" else 0
    graph += s * t * u if getattr(options, "scheduler", None) == "cover" else 0
    caller = _INTERPRETER_BYTES + _COMPLEX * (result + scoring + graph)
    if options.address:
        return caller

    message = {"paper": u * u / 2 + 2 * u, "compact": 2 * u, "exact": u * u + u, None: 0}[exchange]
    if exchange == "exact" and options.scheme == "star":
        message = u * t + 2 * u
    satellites = s * (b * (3 * t * t + u + message) + n * t + 2 * u * t)
    working = b * (6 * u * t + 6 * u * u) + u * t * t
    if options.backend == "inline":
        return caller + _COMPLEX * (satellites + working)
    actors = 1 if options.scheme == "central" else s + 1
    each = _ACTOR_BYTES * (3 if options.solver == "cvxpy" else 1)
    each += _COMPLEX * (b * (6 * u * t + 2 * message) + 4 * u * n)
    return caller + _RAY_BYTES + actors * each + _COMPLEX * (satellites + working)


def check_fits(size: Size, options: Options) -> None:
    """Raise `InputError`, with the estimate and what would help, if the job is too large."""
    needed, free = estimate_bytes(size, options), available_bytes()
    if needed <= free:
        return
    narrow, inline = replace(size, subbands=1), options.replace(backend="inline", address=None)
    remedies = {
        "--subbands 1": (narrow, options),
        "--backend inline": (size, inline),
        "--subbands 1 with --backend inline": (narrow, inline),
        "a cluster (--address)": (size, options.replace(backend="ray", address="auto")),
    }
    enough = [text for text, job in remedies.items() if estimate_bytes(*job) <= free]
    if {"--subbands 1", "--backend inline"} & set(enough):
        enough = [text for text in enough if " with " not in text]
    remedy = " or ".join(enough) or (
        "fewer satellites, users or antennas: --subbands 1, --backend inline or a cluster "
        "would not be enough"
    )
    raise InputError(
        f"this job needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
        f"free; use {remedy}"
    )
