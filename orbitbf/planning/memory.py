"""Refusing a job that cannot fit, before anything is allocated."""

from dataclasses import dataclass, replace

from orbitbf.errors import InputError
from orbitbf.machine.host import available_bytes, usable_cores
from orbitbf.planning.job import Job
from orbitbf.planning.location import Location, locate
from orbitbf.planning.resolving import scheme_of, topology_of
from orbitbf.settings.options import Options

_COMPLEX = 16
_INTERPRETER_BYTES = 300e6
ACTOR_BYTES = 70e6
RAY_BYTES = 500e6
"""What Ray's own processes take."""


@dataclass(frozen=True)
class Dimensions:
    """The dimensions of a job."""

    sats: int
    users: int
    antennas: int
    rf_chains: int
    subbands: int
    subcarriers: int
    links: int | None = None
    """Those that may serve, unless every satellite has every user in view."""
    design_links: int = 0
    """The ones from a transmitting satellite to a served user, once that is known."""

    @classmethod
    def of(cls, job: Job) -> "Dimensions":
        downlink, band = job.downlink, job.downlink.band
        sizes = downlink.actual.antennas, downlink.rf_chains, band.subbands, len(band.subband)
        if downlink.all_in_view or not (geometry := downlink.geometry):
            return cls(*downlink.schedule.shape, *sizes)
        transmitting_m = geometry.satellites.position_m[downlink.schedule.counts > 0]
        heard = geometry.users.among(downlink.served_users).count_within_reach(transmitting_m, 0)
        return cls(*downlink.schedule.shape, *sizes, len(job.candidates.links), heard)


def estimate_bytes(size: Dimensions, options: Options) -> float:
    """The peak memory on this machine, on the high side. benchmarks/memory.py compares it."""
    return _estimate_bytes(size, options, locate(options))


def _estimate_bytes(size: Dimensions, options: Options, location: Location) -> float:
    caller, satellites, each = (_dense if size.links is None else _sparse)(size, options)
    caller, satellites = _INTERPRETER_BYTES + _COMPLEX * caller, _COMPLEX * satellites
    if not location.on_this_machine:
        return caller
    if location.kind == "inline":
        return caller + satellites
    actors = topology_of(options).actors(min(size.sats, options.processes or size.sats))
    each = ACTOR_BYTES * (3 if options.solver == "cvxpy" else 1) + _COMPLEX * each
    return caller + (RAY_BYTES if location.kind == "embedded" else 0) + actors * each + satellites


def _sparse(size: Dimensions, options: Options) -> tuple[float, float, float]:
    """As `_dense`, for lists of links. Assume that padding triples a centre's memory."""
    assert size.links is not None
    s, b, t, links = size.sats, size.subbands, size.rf_chains, size.design_links
    caller = 7 * size.links + links * (t + 8 + 2 * b) + s * t * (2 * size.antennas + 2 * b * t)
    caller += 4 * size.subcarriers * min(size.users, s * t, links)
    caller += s * t * size.users if options.scheduler == "cover" else 0
    caller += options.slots * (400 * s + links)
    padded = 3 * t * (3 + 3 * b) if topology_of(options).prices == "upload" else 0
    return caller, links * (t + 8 + 8 * b + padded) + s * (1000 + 3 * b * t * t), 0


def _dense(size: Dimensions, options: Options) -> tuple[float, float, float]:
    """The complex numbers of the caller, of all satellites, and of each process besides.

    The letters are those of `orbitbf.arrays`.
    """
    scheme, s, n, b = scheme_of(options), size.sats, size.antennas, size.subbands
    t = min(size.rf_chains, size.users)
    scheduled = min(size.users, s * t)
    u = size.users if scheme.all_users else scheduled
    result = s * (size.users * (b * (t + 1) + 6 + options.slots / 8) + 3 * n * t)
    scoring = s * (b * (2 * t * t + 2 * scheduled) + 4 * scheduled * t) + 3 * b * scheduled**2
    scoring += 4 * u * n + 4 * size.subcarriers * scheduled
    topology = topology_of(options)
    graph = 5 * s * s if topology.needs_whole_graph or options.ring_order == "geometry" else 0
    graph += s * t * size.users if options.scheduler == "cover" else 0
    graph += 8 * s * t * scheduled if options.schedules_by_price else 0
    message = topology.message_size(scheme.exchange if scheme.built_in else None, u, t)
    satellites = s * (b * (3 * t * t + u + message) + n * t + 2 * u * t)
    working = b * (6 * u * t + 6 * (u * u if message else 0)) + u * t * t
    each = b * (6 * u * t + 2 * message) + 4 * u * n
    return result + scoring + graph, satellites + working, each


def fitted(size: Dimensions, options: Options) -> Options:
    """The settings, with the satellites packed into one actor per core if they must be."""
    check_fits(size, options)
    location = locate(options)
    if _estimate_bytes(size, options, location) <= available_bytes():
        return options
    return _packed(options, location)


def _packed(options: Options, location: Location) -> Options:
    may_pack = location.kind != "inline" and options.processes is None
    return options.replace(processes=usable_cores()) if may_pack else options


def check_fits(size: Dimensions, options: Options) -> None:
    """Raise `InputError`, with the estimate and what would help, if the job is too large."""
    location = locate(options)
    options = _packed(options, location)
    needed, free = _estimate_bytes(size, options, location), available_bytes()
    if needed <= free:
        return
    narrow, inline = replace(size, subbands=1), Location("inline")
    remedies = {
        "--subbands 1": (narrow, options, location),
        "--backend inline": (size, options, inline),
        "--subbands 1 with --backend inline": (narrow, options, inline),
        "a cluster (--address)": (size, options, Location("joined", on_this_machine=False)),
    }
    enough = [text for text, job in remedies.items() if _estimate_bytes(*job) <= free]
    if {"--subbands 1", "--backend inline"} & set(enough):
        enough = [text for text in enough if " with " not in text]
    remedy = " or ".join(enough) or (
        "fewer satellites, users or antennas: --subbands 1, --backend inline or a cluster "
        "would not be enough"
    )
    if options.whole_sky and size.links is None:
        remedy += ". Over a whole sky, --scheme peer under the asynchronous model needs far less"
    raise InputError(
        f"this job needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
        f"free; use {remedy}"
    )
