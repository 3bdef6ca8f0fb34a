"""Holding beams between designs, while the satellites move. docs/moving.md gives the model."""

from dataclasses import replace
from typing import Literal

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.antenna import beam_response, middle_phase
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.placement import Satellites
from orbitbf.planning.job import Job
from orbitbf.results.scoring import Beams, Design

Hold = Literal["frozen", "steered"]


def held(beams: Beams, designed_at: Satellites, job: Job, hold: Hold) -> Design:
    """Return the beams on the job's downlink, in which their satellites have moved on.

    Each stream keeps its phase at its user, as measured from the middle of the array. Frozen
    weights are otherwise unchanged. If they are steered, the analog design is called again, and
    the digital weights are scaled to the power that they had. A lost satellite is silent.
    """
    downlink, now = job.downlink, job.downlink.geometry
    assert now is not None
    then, users = replace(now, satellites=designed_at), beams.served.padded(beams.digital.shape[3])
    analog = beams.analog
    digital = beams.digital * (_middle(then, users) / _middle(now, users))[:, None]
    if hold == "steered":
        aimed = job.stages.aimed(downlink, job.slot, beams.served)
        analog, users = aimed.analog_beams(analog.shape[2]), beams.served.padded(analog.shape[2])
        turn_rad = _phase_rad(then, users, beams.analog) - _phase_rad(now, users, analog)
        digital *= np.exp(1j * turn_rad)[..., None]
        before_w, after_w = _power_w(beams.analog, beams.digital), _power_w(analog, digital)
        digital *= np.sqrt(before_w / np.where(after_w > 0, after_w, 1))[..., None, None]
    digital[:, list(downlink.lost)] = 0
    return Design.of_beams(downlink, replace(beams, analog=analog, digital=digital))


def _middle(channels: GeometricChannels, users: Indices) -> Complex:
    """Return the phase factor (S, T) of the array's midpoint, toward each satellite's users."""
    direction = channels.toward(np.arange(len(users)), channels.users.position_m[users])
    return middle_phase(direction, channels.radio.array)


def _phase_rad(channels: GeometricChannels, users: Indices, analog: Complex) -> Real:
    """Return each analog beam's phase (S, T) where it is aimed, about the array's middle.

    An analog design may give a beam any overall phase, and another one when it is called again.
    """
    aim, array = channels.toward(np.arange(len(users)), channels.aim_m[users]), channels.radio.array
    responses = [beam_response(e, array, f).diagonal() for e, f in zip(aim, analog, strict=True)]
    return np.asarray(np.angle(np.array(responses) / middle_phase(aim, array)))


def _power_w(analog: Complex, digital: Complex) -> Real:
    """Return each satellite's transmit power ‖analog @ digital‖² on each subband, as (B, S)."""
    triangles = np.array([np.linalg.qr(beams, "r") for beams in analog])
    return np.asarray(power(triangles @ digital).sum((2, 3)))
