"""Settings that say how to solve. They apply to a `Scenario` and to a `Problem` alike."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self, cast

from orbitbf.settings.base import Parameters, ParameterValues, Settings, setting
from orbitbf.settings.values import Failures, Weights

SOLVING = (
    *("exchange", "start", "objective", "solver", "tol", "max_iterations", "slots"),
    *("links", "link_pattern", "ring_order", "isl_gbps", "link_loss", "instantaneous"),
    *("address", "processes", "on_failure", "timeout", "fail"),
)
"""The settings that only the design of beams uses, so not the commands `channel` and `score`."""
BY_DISTANCE = ("nearest", "cover")
"""The schedulers that go by distance, and so would choose the same users in every slot."""
PLANNING: dict[str, Callable[[Any], Any]] = {}
"""Functions that `Options` calls, added by `orbitbf.planning` since only it knows the schemes."""


class Options(Settings):
    """The algorithm, the inter-satellite links, the extra evaluations and the processes."""

    scheme: str = setting("star", "System")
    """How the beamformers are designed. A whole constellation takes peer."""
    exchange: str | None = setting(None, "Algorithm")
    """What satellites tell each other. Default: paper; exact for mesh."""
    start: Literal["mrt", "price"] = setting("mrt", "Algorithm")
    """The beams that an iterative scheme starts from."""
    objective: Literal["sum", "fair"] = setting("sum", "Algorithm")
    """Sum rate, or proportional fairness."""
    weights: Weights | None = setting(None, "Ground", "numbers from 0 to 1e12, such as 2,1,1")
    """One weight per user."""
    solver: Literal["native", "cvxpy"] = setting("native", "Algorithm")
    """The closed form, or CVXPY with ECOS or Clarabel."""
    tol: float = setting(1e-3, "Algorithm", ge=0, le=1)
    """Stop below this relative change; 0 never stops early."""
    max_iterations: int = setting(100, "Algorithm", ge=1, le=100_000)
    """Stop after this many."""
    param: Parameters = setting(ParameterValues(), "Algorithm", "NAME=VALUE")
    """A parameter of the scheme, scheduler or analog design; repeatable."""
    seed: int = setting(0, "System", ge=0, le=2**32 - 1)
    """Seeds the drop and all else random."""

    channel: Path | None = setting(None, "Radio", "a file")
    """Your own channels, as .mat or .npz, in place of a geometry."""
    scheduler: str = setting("nearest", "System")
    """Serve the nearest users, as many as possible, or those worth most."""
    max_serving: int | None = setting(None, "System", ge=1, le=100_000)
    """Most satellites that serve one user. Default: any."""
    analog_beams: str = setting("matched", "Radio")
    """How the phase shifters are set."""
    slots: int = setting(1, "System", ge=1, le=100_000)
    """Designs that share the time fairly, scheduled by price or a plug-in."""

    interference: Literal["coherent", "asynchronous"] = setting("coherent", "System")
    """Whether a stream's copies add in phase at other users, or in power."""
    phase_error_deg: float = setting(0.0, "Radio", ge=0, le=360)
    """Deviation of each satellite's phase from that of a user's phase reference."""
    phase_design: Literal["aware", "unaware"] = setting("aware", "Radio")
    """Whether the design allows for that error."""

    links: Path | tuple[tuple[int | str, int | str], ...] | None = setting(
        None, "Links", "a file, or a list of pairs of satellites"
    )
    """The edge list of a mesh or of peers, in place of a pattern."""
    link_pattern: Literal["nearest", "grid"] = setting("nearest", "Links")
    """Join the four nearest, or a Walker's neighbours in and across planes."""
    max_hops: int | None = setting(None, "Links", ge=0, le=10_000)
    """Serve a user only from this near its anchor. Default: any."""
    ring_order: Literal["index", "geometry"] = setting("index", "Links")
    """Pass the token by number, or along a short tour."""
    isl_gbps: float = setting(10.0, "Links", ge=1e-6, le=1e6)
    """Rate of each link."""
    link_loss: float = setting(0.0, "Links", ge=0, le=0.95)
    """Chance that a message is lost."""

    certify: bool = setting(False, "Evaluation")
    """Also prove the tighter, dirty paper bound."""
    ergodic: bool = setting(False, "Evaluation")
    """Also simulate the ergodic rate."""
    instantaneous: bool = setting(False, "Evaluation")
    """Also run Central on instantaneous CSI."""
    draws: int | None = setting(None, "Evaluation", ge=2, le=10**7)
    """Fading draws. Default: 10000 ergodic, 100 instantaneous."""

    backend: Literal["ray", "inline"] = setting("ray", "System")
    """One process per satellite, or all in this one."""
    address: str | None = setting(None, "Processes", "HOST:PORT or auto")
    """Join this Ray cluster. Default: RAY_ADDRESS."""
    processes: int | None = setting(None, "Processes", ge=1, le=100_000)
    """Pack the satellites into this many actors. Default: one each, if they fit."""
    on_failure: Literal["restart", "drop", "abort"] = setting("restart", "Processes")
    """What to do when a satellite dies or hangs."""
    timeout: float = setting(30.0, "Processes", ge=0.5, le=86_400)
    """Seconds of silence after which a process has hung."""
    fail: Failures = setting((), "Processes", "SAT@ITERATION, such as 2@3 or coordinator@1")
    """Really kill a process."""

    @property
    def whole_sky(self) -> bool:
        return False

    @property
    def schedules_by_price(self) -> bool:
        """True if the price scheduler chooses the users, by `scheduler` or because of `slots`."""
        return self.scheduler == "price" or (self.slots > 1 and self.scheduler in BY_DISTANCE)

    @property
    def schedules_by_weight(self) -> bool:
        """True if the scheduler reads the users' weights: the price scheduler, or a plug-in."""
        # These read the weights, and may choose any satellite-user link of a `Problem`.
        return self.slots > 1 or self.scheduler not in BY_DISTANCE

    @property
    def declared(self) -> Any:
        """The declaration of the chosen scheme, with its `name`, `title` and `topology`."""
        return PLANNING["declared"](self)

    @property
    def uses_weights(self) -> bool:
        """True if the scheme or the scheduler reads the users' weights."""
        return bool(PLANNING["uses_weights"](self))

    def for_scoring(self) -> Self:
        """Return a copy with the same channels and schedule, and MRT in place of the scheme."""
        return cast(Self, PLANNING["for_scoring"](self))


class ProblemOptions(Options):
    """The options of a `Problem`. RF chains default to the most users that a satellite serves."""

    rf_chains: int | None = setting(None, "System", ge=1, le=2**20)
    """Most users that a satellite serves."""
