"""The public problem, and a scenario's channels as one."""

import warnings
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from orbitbf.errors import Caveat, InputError, brief
from orbitbf.machine.host import available_bytes
from orbitbf.model.antenna import element_gain, steering
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.links import LinkSet
from orbitbf.planning.extent import extent_of
from orbitbf.planning.job import Job
from orbitbf.planning.prepare import prepare_unsolved
from orbitbf.planning.problem import ChannelStatistics
from orbitbf.planning.resolving import scheme_of
from orbitbf.settings.scenario import Scenario

LEFT_OUT = "not-in-channel"
"""The code of the warnings that an exported channel lacks something that its scenario has."""


class Problem(ChannelStatistics):
    """The statistics of the channels h[s, u] = α[s, u] · steering[s, u], on B equal subbands.

    It stands in for a scenario's geometry in `solve` and `score`. There are S satellites with N
    antennas each, U users and K subcarriers, and α is a link's Rician gain.

    Args:
        steering: (S, U, N) or (B, S, U, N), with the element's gain.
        path_gain: (S, U) or (B, S, U), the mean of |α|², linear.
        rician_factor: (S, U), linear. Infinity is pure line of sight.
        schedule: (S, U), true where the satellite serves the user.
        power_w: Each satellite's power per subcarrier.
        noise_w: The noise power per subcarrier.
        bandwidth_hz: The width of the whole band.
        analog: (S, N, T), a column for each served user. By default they match `steering`.
        subcarrier_gain: (K,), each subcarrier's path gain over its subband's. By default 1.
        satellite_position_m: (S, 3), Earth-fixed, for link latency and the default mesh.

    Raises:
        InputError: An array has the wrong shape, or a value is out of range.

    Examples:
        One antenna reaches one user at an SNR of 3, which gives log2(1 + 3) bit/s in 1 Hz.

        >>> import orbitbf
        >>> problem = orbitbf.Problem(
        ...     steering=[[[1.0]]],
        ...     path_gain=[[3.0]],
        ...     rician_factor=[[float("inf")]],
        ...     schedule=[[True]],
        ...     power_w=1,
        ...     noise_w=1,
        ...     bandwidth_hz=1,
        ... )
        >>> round(orbitbf.solve(problem, "mrt").sum_rate_bps, 9)
        2.0
    """

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> Self:
        """Return a scenario's true channels, with its schedule. Solving both gives the same rate.

        Weights and phase error are settings of the solve, and a warning says to give them again.
        """
        arguments, caveats = arguments_of(scenario)
        for caveat in caveats:
            if caveat.code == LEFT_OUT:
                warnings.warn(str(caveat), stacklevel=2)
        return cls(**arguments)


def arguments_of(scenario: Scenario) -> tuple[dict[str, Any], list[Caveat]]:
    """Return the arguments of the scenario's `Problem`, and warnings about what they leave out."""
    if not isinstance(scenario, Scenario) or scenario.channel:
        raise InputError(f"cannot make a channel from {brief(scenario)}: must be a geometry")
    extent_of(scenario).check_export()
    if scenario.position_error_mode == "all" and scenario.position_error_m:
        raise InputError(
            "position_error_mode = 'all' has one channel for the design and another for the "
            "score, and a Problem holds only one; use analog"
        )
    job = prepare_unsolved(scenario)
    downlink, shape = job.downlink, job.downlink.schedule.shape
    needed = 3 * 16 * shape[0] * shape[1] * scenario.antennas
    if needed > available_bytes():
        raise InputError(
            f"the steering vectors need about {needed / 1e9:,.1f} GB of memory, which is not free; "
            "use fewer satellites, users or antennas"
        )
    channels, band, links = downlink.actual, downlink.band, LinkSet.every(shape)
    assert isinstance(channels, GeometricChannels)
    path_gain = channels.path_gain(links).reshape(-1, *shape)
    direction = channels.toward(np.arange(shape[0]), channels.users.position_m)
    gain = element_gain(direction, scenario.element_gain_dbi)
    arguments = {
        "steering": gain[..., None] * steering(direction, scenario.array),
        "path_gain": path_gain if band.subbands > 1 else path_gain[0],
        "rician_factor": channels.rician_factor(links).reshape(shape),
        "schedule": downlink.schedule.table(),
        "power_w": downlink.power_w,
        "noise_w": downlink.power_w / channels.power_over_noise,
        "bandwidth_hz": band.width_hz,
        "satellite_position_m": job.fleet.position_m,
    }
    if scenario.position_error_m or scenario.changed("analog_beams"):
        arguments["analog"] = downlink.analog_beams()
    if band.subbands < len(band.subband):
        arguments["subcarrier_gain"] = band.relative_gain
    lost = (Caveat(LEFT_OUT, f"a channel holds no {text}") for text in _left_out(scenario, job))
    return arguments, [*job.warnings, *lost]


def _left_out(scenario: Scenario, job: Job) -> Iterator[str]:
    links = job.candidates.links
    if scenario.phase_error_deg:
        flags = f"--phase-error-deg {scenario.phase_error_deg:.15g}"
        flags += " --phase-design unaware" if scenario.phase_design == "unaware" else ""
        yield f"phase error; give {flags} when you run it"
    if scenario.flux_mask or scenario.protect:
        yield "flux limits, so a design on it may exceed them"
    if np.ptp(job.downlink.weights) > 0:
        yield "weights; give them with --weights when you run it"
    if scenario.slots > 1:
        yield "slots, but only the first one's schedule"
    if scheme_of(scenario).single_satellite:
        yield "cooperative schedule, since the scheme is S³: each user has one satellite"
    elif len(links) < np.prod(links.shape) and (scenario.orbits or scenario.walker):
        yield "min_elevation, so slots and the price scheduler may use lower links on it"
