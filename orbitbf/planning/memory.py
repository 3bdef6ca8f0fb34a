"""Refusing a job that cannot fit, before anything is allocated."""

from dataclasses import dataclass, replace

from orbitbf.errors import InputError
from orbitbf.machine.host import available_bytes, usable_cores
from orbitbf.model.earth import LinkCounts
from orbitbf.planning.downlinks import MOST_RAIN_TABLED
from orbitbf.planning.extent import extent_of
from orbitbf.planning.job import Job
from orbitbf.planning.location import Location, locate
from orbitbf.planning.price_schedule import MOST_LINKS_FOR_TRIALS
from orbitbf.planning.resolving import all_in_view, couples_all_users, scheme_of, topology_of
from orbitbf.settings.options import Options

_COMPLEX, _NO_LINKS = 16, LinkCounts()
_INTERPRETER_BYTES = 300e6
_RAIN_MAPS_BYTES = 600e6
# The records of one message and its answer.
_CALL_BYTES = 1200
_MASK_POINTS_PER_ANTENNA = 6  # Of the grid's 11, about half can be over at the highest powers.
ACTOR_BYTES = 70e6
RAY_BYTES = 500e6
"""The memory that Ray's own processes take."""


@dataclass(frozen=True)
class Dimensions:
    """The counts that decide how much memory a job needs."""

    sats: int
    users: int
    antennas: int
    rf_chains: int
    subbands: int
    subcarriers: int
    links: int = 0
    """How many satellite-to-user links may serve, if a view holds only the users in sight."""
    design: LinkCounts = _NO_LINKS
    """The links from the transmitting satellites to the served users, once those are known."""
    horizon: LinkCounts = _NO_LINKS
    """The links from all satellites to the users above whose horizon they are."""
    protected: int = 0
    """The pairs of a satellite and a point with a flux limit that it sees, at most."""
    sites: int = 0

    @classmethod
    def of(cls, job: Job) -> "Dimensions":
        downlink, band = job.downlink, job.downlink.band
        sizes = downlink.actual.antennas, downlink.rf_chains, band.subbands, len(band.subband)
        (sats, count), limits, protected = downlink.schedule.shape, downlink.limits, 0
        sites = len(limits.sites.names) if limits and limits.sites else 0
        if limits and limits.mask_dbw_m2_mhz and downlink.geometry:
            per_satellite = _MASK_POINTS_PER_ANTENNA * max(8, *downlink.geometry.radio.array) ** 2
            protected = per_satellite * int((downlink.schedule.counts > 0).sum())
        if not (geometry := downlink.geometry):
            return cls(sats, count, *sizes)
        position_m, users = geometry.satellites.position_m, geometry.users
        transmitting_m = position_m[downlink.schedule.counts > 0]
        design = users.among(downlink.served_users).reach(transmitting_m)
        links = len(job.candidates.links)
        if limits and limits.sites:
            protected += limits.sites.ground.reach(transmitting_m).links
        return cls(sats, count, *sizes, links, design, users.reach(position_m), protected, sites)


def estimate_bytes(size: Dimensions, options: Options, location: Location | None = None) -> float:
    """Return a high estimate of this machine's peak memory. benchmarks/memory.py checks it."""
    location = location or locate(options)
    caller, satellites, per_process = (_dense if all_in_view(options) else _sparse)(size, options)
    caller, satellites = _INTERPRETER_BYTES + _COMPLEX * caller, _COMPLEX * satellites
    caller += _CALL_BYTES * _calls(size, options)
    caller += _COMPLEX * size.protected * (2 * size.rf_chains + 2 * size.subbands)
    if getattr(options, "availability", None):
        tabled = min(size.sats * size.users, MOST_RAIN_TABLED)
        caller += _RAIN_MAPS_BYTES + 2 * _COMPLEX * size.subbands * tabled
    if not location.on_this_machine:
        return caller
    if location.kind == "inline":
        return caller + satellites
    actors = topology_of(options).actors(min(size.sats, options.processes or size.sats))
    actor = ACTOR_BYTES * (3 if options.solver == "cvxpy" else 1) + _COMPLEX * per_process
    return caller + (RAY_BYTES if location.kind == "embedded" else 0) + actors * actor + satellites


def _calls(size: Dimensions, options: Options) -> int:
    """Return how many messages a run logs. Assume that it converges within 50 rounds."""
    scheme, topology = scheme_of(options), topology_of(options)
    rounds = min(options.max_iterations, 50 if options.tol else options.max_iterations)
    one_by_one = scheme.iterative and (topology.sums_hold_everyone or not scheme.built_in)
    return 2 * size.sats * options.slots * (1 + rounds * one_by_one)


def _sparse(size: Dimensions, options: Options) -> tuple[float, float, float]:
    """Return the complex numbers held by the caller, by all satellites, and by each Ray actor.

    This is for satellites that know only the users above their horizon.
    """

    s, b, t, links = size.sats, size.subbands, size.rf_chains, size.design.links
    is_matched = options.analog_beams == "matched" and scheme_of(options).built_in
    caller = 7 * size.links + 3 * b * min(size.links, 2**15) + options.slots * (100 * s + links)
    caller += s * t * (size.antennas * (1 if is_matched else 3) + 12 * t + 3 * b * t)
    caller += links * (t + 4 + 2 * b) * (2 if options.slots > 1 else 1)  # The first slot's stay.
    caller += s * t * size.users if options.scheduler == "cover" else 0
    satellites = links * (t + 4 + 4 * b) + s * (200 + b * t * t)
    if topology_of(options).prices == "upload":
        satellites += _centre(size.design, s, b, t)
    if options.schedules_by_price and size.horizon.links < 1.2 * MOST_LINKS_FOR_TRIALS:
        widest = min(size.horizon.widest, t * size.horizon.satellites)
        caller += _centre(size.horizon._replace(widest=widest), s, 1, t)
    return caller, satellites, 0


def _centre(reach: LinkCounts, s: int, b: int, t: int) -> int:
    """Count the complex numbers that Central holds, if it pads all views to the largest one."""
    working = reach.widest * (2 * t + 2 * b + 3 * t * min(b, usable_cores())) + 18 * b * t * t
    return s * (reach.widest * (t + b + 1) + 2 * b * t * t) + reach.satellites * working


def _dense(size: Dimensions, options: Options) -> tuple[float, float, float]:
    """Return the complex numbers held by the caller, by all satellites, and by each Ray actor.

    This is for satellites that know every user. The code's letters are those of `orbitbf.arrays`.
    """
    size = replace(size, users=size.users + size.sites)  # A view holds a site as it does a user.
    scheme, s, n, b = scheme_of(options), size.sats, size.antennas, size.subbands
    t = min(size.rf_chains, size.users)
    scheduled = min(size.users, s * t)
    u = size.users if scheme.all_users else scheduled
    tables = extent_of(options).result_size(b, t, options.slots)
    result = s * (size.users * (tables + 6) + 3 * n * t + 2 * size.sites * (t + b))
    scoring = s * (b * (2 * t * t + 2 * scheduled) + 4 * scheduled * t) + 3 * b * scheduled**2
    scoring += 4 * u * n + 4 * size.subcarriers * scheduled
    topology = topology_of(options)
    graph = 5 * s * s if topology.needs_whole_graph or options.ring_order == "geometry" else 0
    graph += s * t * size.users if options.scheduler == "cover" else 0
    graph += 8 * s * t * scheduled if options.schedules_by_price else 0
    message = topology.message_size(scheme.exchange if scheme.built_in else None, u, t)
    # On a ring, or with a compact M, a satellite keeps only its own part between messages.
    is_lean = topology.in_turn or options.interference == "asynchronous"
    is_lean &= scheme.built_in and scheme.exchange != "paper"
    held = min(message, u * t + 2 * u) if is_lean and topology.sums_hold_everyone else message
    satellites = s * (b * (5 * t * t + u + held) + n * t + 2 * u * t)
    has_full_m = message and not (is_lean and options.interference == "asynchronous")
    working = 6 * b * u * (t + (u if has_full_m else 0)) + u * t * t
    per_process = b * (6 * u * t + 2 * message) + 4 * u * n
    return result + scoring + graph, satellites + working, per_process


def fitted(size: Dimensions, options: Options) -> Options:
    """Return the settings, with one actor per core if one per satellite would not fit."""
    check_fits(size, options)
    return options if estimate_bytes(size, options) <= available_bytes() else _packed(options)


def _packed(options: Options) -> Options:
    may_pack = options.backend != "inline" and options.processes is None
    return options.replace(processes=usable_cores()) if may_pack else options


def check_fits(size: Dimensions, options: Options) -> None:
    """Raise `InputError`, with the estimate and what would help, if the job is too large."""
    location, options = locate(options), _packed(options)
    needed, free = estimate_bytes(size, options, location), available_bytes()
    if needed <= free:
        return
    narrow, inline = replace(size, subbands=1), Location("inline")
    remedies = {
        "--subbands 1": (narrow, options, location),
        "--backend inline": (size, options, inline),
        "--subbands 1 with --backend inline": (narrow, options, inline),
        "a cluster (--address)": (size, options, Location("joined", on_this_machine=False)),
    }
    enough = [text for text, job in remedies.items() if estimate_bytes(*job) <= free]
    if {"--subbands 1", "--backend inline"} & set(enough):
        enough = [text for text in enough if " with " not in text]
    remedy = " or ".join(enough) or (
        "fewer satellites, users or antennas: --subbands 1, --backend inline or a cluster "
        "would not be enough"
    )
    if couples_all_users(options):
        remedy += extent_of(options).too_coupled
    raise InputError(
        f"this job needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
        f"free; use {remedy}"
    )
