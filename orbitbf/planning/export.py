"""A scenario's channels as the arguments of a `Problem`."""

from typing import Any

import numpy as np

from orbitbf.errors import InputError, brief
from orbitbf.machine import available_bytes
from orbitbf.model.joint import padded
from orbitbf.planning.prepare import prepare
from orbitbf.settings.scenario import Scenario

LEFT_OUT = "a channel holds no"
"""Starts each warning of a setting that must be given again, for the same rate."""


def arguments_of(scenario: Scenario) -> tuple[dict[str, Any], list[str]]:
    """The arguments, and warnings."""
    if not isinstance(scenario, Scenario) or scenario.channel:
        raise InputError(f"cannot make a channel from {brief(scenario)}: must be a geometry")
    if scenario.position_error_mode == "all" and scenario.position_error_m:
        raise InputError(
            "position_error_mode = 'all' has one channel for the design and another for the "
            "score, and a Problem holds only one; use analog"
        )
    # Nothing is solved, so neither the scheme's messages nor any actor needs memory.
    job = prepare(scenario.for_scoring())
    needed = 3 * 16 * job.schedule.size * scenario.antennas
    if needed > available_bytes():
        raise InputError(
            f"the steering vectors need about {needed / 1e9:,.1f} GB of memory, which is not free; "
            "use fewer satellites, users or antennas"
        )
    channels, band = [source.channel() for source in job.actual], job.band
    path_gain = np.stack([channel.path_gain for channel in channels], axis=1)
    arguments = {
        "steering": np.array([channel.steering for channel in channels]),
        "path_gain": path_gain if band.subbands > 1 else path_gain[0],
        "rician_factor": np.array([channel.rician_factor for channel in channels]),
        "schedule": job.schedule,
        "power_w": job.power_w,
        "noise_w": job.power_w / channels[0].power_over_noise,
        "bandwidth_hz": band.width_hz,
        "satellite_position_m": job.position_m,
    }
    if scenario.position_error_m:
        arguments["analog"] = padded([channel.analog for channel in channels])
    if band.subbands < len(band.subband):
        arguments["subcarrier_gain"] = band.relative_gain
    warnings = [warning for warning in job.warnings if "weights" not in warning]
    if scenario.phase_error_deg:
        flags = f"--phase-error-deg {scenario.phase_error_deg:.15g}"
        flags += " --phase-design unaware" if scenario.phase_design == "unaware" else ""
        warnings.append(f"{LEFT_OUT} phase error; give {flags} when you run it")
    if np.ptp(job.weights) > 0:
        warnings.append(f"{LEFT_OUT} weights; give them with --weights when you run it")
    return arguments, warnings
