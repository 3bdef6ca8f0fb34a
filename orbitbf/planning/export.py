"""A scenario's channels as the arguments of a `Problem`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from orbitbf.errors import Caveat, InputError, brief
from orbitbf.machine.host import available_bytes
from orbitbf.model.antenna import element_gain, steering
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.links import LinkSet
from orbitbf.planning.extent import extent_of
from orbitbf.planning.job import Job
from orbitbf.planning.prepare import prepare_unsolved
from orbitbf.planning.resolving import scheme_of
from orbitbf.settings.scenario import Scenario

LEFT_OUT = "not-in-channel"
"""The code of the warnings that an exported channel lacks something that its scenario has."""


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
