"""Settings that say how to solve. They apply to a `Scenario` and to a `Problem` alike."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self, cast

from orbitbf.settings.base import Settings, setting
from orbitbf.settings.parameters import Parameters, ParameterValues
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

    scheme: str = setting("star", "System", "How the beamformers are designed.")
    exchange: str | None = setting(
        None,
        "Algorithm",
        "What satellites tell each other. Default: paper; exact for mesh.",
    )
    start: Literal["mrt", "price"] = setting(
        "mrt", "Algorithm", "The beams that an iterative scheme starts from."
    )
    objective: Literal["sum", "fair"] = setting(
        "sum", "Algorithm", "Sum rate, or proportional fairness."
    )
    weights: Weights | None = setting(
        None, "Ground", "One weight per user.", "numbers from 0 to 1e12, such as 2,1,1"
    )
    solver: Literal["native", "cvxpy"] = setting(
        "native", "Algorithm", "The closed form, or CVXPY with ECOS or Clarabel."
    )
    tol: float = setting(
        1e-3, "Algorithm", "Stop below this relative change; 0 never stops early.", ge=0, le=1
    )
    max_iterations: int = setting(100, "Algorithm", "Stop after this many.", ge=1, le=100_000)
    param: Parameters = setting(
        ParameterValues(),
        "Algorithm",
        "A parameter of the scheme, scheduler or analog design; repeatable.",
        "NAME=VALUE",
    )
    seed: int = setting(0, "System", "Seeds the drop and all else random.", ge=0, le=2**32 - 1)

    channel: Path | None = setting(
        None, "Radio", "Your own channels, as .mat or .npz, in place of a geometry.", "a file"
    )
    scheduler: str = setting(
        "nearest", "System", "Serve the nearest users, as many as possible, or those worth most."
    )
    max_serving: int | None = setting(
        None, "System", "Most satellites that serve one user. Default: any.", ge=1, le=100_000
    )
    analog_beams: str = setting("matched", "Radio", "How the phase shifters are set.")
    slots: int = setting(
        1,
        "System",
        "Designs that share the time fairly, scheduled by price or a plug-in.",
        ge=1,
        le=100_000,
    )

    interference: Literal["coherent", "asynchronous"] = setting(
        "coherent", "System", "Whether a stream's copies add in phase at other users, or in power."
    )
    phase_error_deg: float = setting(
        0.0,
        "Radio",
        "Deviation of each satellite's phase from that of a user's phase reference.",
        ge=0,
        le=360,
    )
    phase_design: Literal["aware", "unaware"] = setting(
        "aware", "Radio", "Whether the design allows for that error."
    )

    links: Path | tuple[tuple[int | str, int | str], ...] | None = setting(
        None,
        "Links",
        "The edge list of a mesh or of peers, in place of a pattern.",
        "a file, or a list of pairs of satellites",
    )
    link_pattern: Literal["nearest", "grid"] = setting(
        "nearest", "Links", "Join the four nearest, or a Walker's neighbours in and across planes."
    )
    max_hops: int | None = setting(
        None, "Links", "Serve a user only from this near its anchor. Default: any.", ge=0, le=10_000
    )
    ring_order: Literal["index", "geometry"] = setting(
        "index", "Links", "Pass the token by number, or along a short tour."
    )
    isl_gbps: float = setting(10.0, "Links", "Rate of each link.", ge=1e-6, le=1e6)
    link_loss: float = setting(0.0, "Links", "Chance that a message is lost.", ge=0, le=0.95)

    certify: bool = setting(False, "Evaluation", "Also prove the tighter, dirty paper bound.")
    ergodic: bool = setting(False, "Evaluation", "Also simulate the ergodic rate.")
    instantaneous: bool = setting(False, "Evaluation", "Also run Central on instantaneous CSI.")
    draws: int | None = setting(
        None,
        "Evaluation",
        "Fading draws. Default: 10000 ergodic, 100 instantaneous.",
        ge=2,
        le=10**7,
    )

    backend: Literal["ray", "inline"] = setting(
        "ray", "System", "One process per satellite, or all in this one."
    )
    address: str | None = setting(
        None, "Processes", "Join this Ray cluster. Default: RAY_ADDRESS.", "HOST:PORT or auto"
    )
    processes: int | None = setting(
        None,
        "Processes",
        "Pack the satellites into this many actors. Default: one each, if they fit.",
        ge=1,
        le=100_000,
    )
    on_failure: Literal["restart", "drop", "abort"] = setting(
        "restart", "Processes", "What to do when a satellite dies or hangs."
    )
    timeout: float = setting(
        30.0, "Processes", "Seconds of silence after which a process has hung.", ge=0.5, le=86_400
    )
    fail: Failures = setting(
        (), "Processes", "Really kill a process.", "SAT@ITERATION, such as 2@3 or coordinator@1"
    )

    @property
    def whole_sky(self) -> bool:
        return False

    @property
    def schedules_by_price(self) -> bool:
        """True if the price scheduler chooses the users, by `scheduler` or because of `slots`."""
        return self.scheduler == "price" or (self.slots > 1 and self.scheduler in BY_DISTANCE)

    @property
    def schedules_by_weight(self) -> bool:
        """True if the price scheduler or a plug-in chooses the users."""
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

    rf_chains: int | None = setting(
        None, "System", "Most users that a satellite serves.", ge=1, le=2**20
    )
