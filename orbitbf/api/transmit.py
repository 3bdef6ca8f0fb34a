"""Sending real symbols through designed beams."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from orbitbf import plots
from orbitbf.api.solving import load, solve
from orbitbf.errors import InputError, brief, some
from orbitbf.planning.extent import extent_of
from orbitbf.planning.prepare import dimensions_of
from orbitbf.planning.problem import ChannelStatistics
from orbitbf.planning.world import world_of
from orbitbf.results.solution import Solution
from orbitbf.results.waveform.measurement import Measurement, measure
from orbitbf.results.waveform.plan import Plan, check_has_waveform
from orbitbf.settings.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Transmission(Measurement):
    """Each entry that `orbitbf transmit --json` prints is an attribute, and `summary` has all."""

    def plot(self) -> "Figure":
        """Draw the received constellations, and measured against predicted SINR."""
        return plots.transmit.transmit_figure(self)

    def __repr__(self) -> str:
        return (
            f"<Transmission: {self.measured_sum_rate_bps / 1e6:.4g} ± "
            f"{self.standard_error_bps / 1e6:.2g} Mbit/s, "
            f"predicted {self.predicted_sum_rate_bps / 1e6:.4g}>"
        )


def transmit(
    source: Solution | Scenario | str | Path,
    *,
    symbols: int | None = None,
    alignment: Literal["stream", "ideal"] = "stream",
    delay_error_ns: float = 0.0,
    doppler_error_hz: float = 0.0,
    **settings: Any,
) -> Transmission:
    """Send OFDM symbols through the beams, and measure each user's SINR and the sum rate.

    Args:
        source: A result or its file, or a scenario, which is solved first in this process.
        symbols: For each stream, rounded up to blocks of 16. The default suits the job's size.
        alignment: "stream" aligns each stream at its own user, as a satellite can, and so tests
            the asynchronous rate. "ideal" aligns it at every user, and tests the coherent rate.
        delay_error_ns: The deviation of each link's delay from that of the user's phase
            reference, which is the satellite that its receiver locks to.
        doppler_error_hz: The same for its frequency.
        **settings: These override a scenario's. A result takes `seed`, for other random draws.

    Raises:
        InputError: A setting is not usable, or the source has no geometry or is too large.

    >>> sent = transmit(Scenario(sats=2, users=2, power_dbm=70, subbands=1), symbols=256)
    >>> abs(sent.measured_sum_rate_bps / sent.predicted_sum_rate_bps - 1) < 0.02
    True
    """
    errors = {"delay_error_ns": delay_error_ns, "doppler_error_hz": doppler_error_hz}
    plan = Plan(symbols=symbols, alignment=alignment, **errors)
    return transmit_with(lambda scenario: solve(scenario, **settings), source, plan, settings)


def transmit_with(
    design: Callable[[Scenario], Solution],
    source: Solution | Scenario | str | Path,
    plan: Plan,
    settings: dict[str, Any],
    counted: Callable[[range], Iterable[int]] = iter,
) -> Transmission:
    """Do as `transmit` does, with its settings in `plan`, and with `design` to solve a scenario.

    A scenario that cannot be transmitted is refused before that. `counted` may show progress.
    """
    if isinstance(source, Scenario):
        scenario = source.replace(**settings)
        check_has_waveform(dict(scenario), extent_of(scenario).result_format)
        plan.blocks(dimensions_of(world_of(scenario)))
        return Transmission(**vars(measure(design(scenario), plan, scenario.seed, counted)))
    if isinstance(source, ChannelStatistics):
        check_has_waveform({})
    if idle := sorted(settings.keys() - {"seed", "backend"}):
        raise InputError(
            f"a result's beams are designed already, so {some(idle)} cannot apply; give either "
            "the result or the settings"
        )
    result = load(source) if isinstance(source, str | Path) else source
    if not isinstance(result, Solution):
        raise InputError(f"cannot transmit {brief(source)}: must be a Result or a Scenario")
    seed = Scenario(**{"seed": result.summary["scenario"]["seed"]} | settings).seed
    return Transmission(**vars(measure(result, plan, seed, counted)))
