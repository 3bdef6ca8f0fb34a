"""The type of a summary, which is the JSON that `--json` prints. docs/files.md describes it."""

from typing import NotRequired, TypedDict

from orbitbf.runtime.recovery import Fault
from orbitbf.settings.base import Spelt


class Traffic(TypedDict):
    """The signalling on the inter-satellite links before, during or after the iterations."""

    latency_units: int
    latency_s: float | None
    messages: int
    retransmissions: int
    bytes_total: int


class LinkUse(Traffic):
    """The traffic of the iterations, and of what came before and after them."""

    reals_per_message: int
    entries_per_message: int
    links: list[list[int]]
    gathering: Traffic
    closing: Traffic
    stop_rule: Traffic | None
    """Among peers: the part of the iterations' traffic that only decides when to stop."""


class DataCost(TypedDict):
    """What the users' own data needs, apart from the signalling."""

    copies_bps: float
    busiest_satellite_bps: float
    busiest_link_bps: float | None


class Margins(TypedDict):
    """The dB by which the flux is under its limits, in the worst slot and subband, or negative.

    A flux or a margin is None where there is no such limit, or no flux at all.
    """

    mask_margin_db: float | None
    site_names: list[str]
    site_flux_dbw_m2_mhz: list[float | None]
    site_margin_db: list[float | None]
    rate_before_turning_down_bps: float


class Timing(TypedDict):
    """Times in seconds. `prepare` to `score` add up to the run, and the rest are within `solve`."""

    prepare: float
    schedule: float
    startup: float
    solve: float
    score: float
    coordinator_compute: float
    critical_path: float
    transport: float


class IterationTiming(TypedDict):
    wall: float
    satellite_mean: float
    satellite_worst: float
    coordinator: float
    critical_path: float


class Process(TypedDict):
    """Where a satellite or the coordinator ran, and what it used. `node` is a Ray node.

    Only a satellite has counts of what it sent. A lost one has None for where it ran.
    """

    name: str
    pid: int | None
    node: str | None
    host: str | None
    cores: int | None
    compute_s: float
    peak_memory_bytes: int | None
    key: NotRequired[int]
    bytes_sent: NotRequired[int]
    entries_sent: NotRequired[int]


class Rates(TypedDict):
    """The users' rates and their statistics, as means over the slots."""

    sum_rate_bps: float
    coherent_sum_rate_bps: float | None
    nominal_sum_rate_bps: float
    """The sum rate of the same beams under the asynchronous interference model."""
    mrt_sum_rate_bps: float
    upper_bound_bps: float
    user_rate_bps: list[float]
    user_names: list[str]
    users_served: int
    unscheduled_users: list[int]
    unseen_users: list[int]
    worst_user_rate_bps: float
    fifth_percentile_rate_bps: float
    geometric_mean_rate_bps: float
    jain_index: float
    ergodic_sum_rate_bps: NotRequired[float]
    ergodic_standard_error_bps: NotRequired[float]
    instantaneous_sum_rate_bps: NotRequired[float]
    instantaneous_standard_error_bps: NotRequired[float]


class Physics(TypedDict):
    """The phase error, rain loss and flux density of a run."""

    phase_error_ps: float | None
    phase_error_mm: float | None
    least_rain_loss_db: NotRequired[float]
    greatest_rain_loss_db: NotRequired[float]
    peak_flux_density_dbw_m2_mhz: NotRequired[float | None]


class Summary(Rates, Physics):
    """A run's summary as this version writes it. An earlier version's lacks the later entries."""

    format: int
    version: str
    scenario: Spelt
    inputs: dict[str, str]
    scheme: str
    exchange: str | None
    solver: str | None
    subbands: int
    converged: bool
    iterations: int
    trace: list[float]
    hop_trace: list[float]
    transmitting_satellites: int
    data: DataCost
    limits: NotRequired[Margins]
    isl: LinkUse
    time_s: Timing
    time_per_iteration_s: IterationTiming
    timed_in_batches: bool
    """True if satellites were computed together, so that each one's time is an equal share."""
    satellites: list[Process]
    coordinator: Process | None
    cores: int
    faults: list[Fault]
    warnings: list[str]
    """The warnings' texts. Until it is stored, each is a `Caveat`, which also has a code."""
