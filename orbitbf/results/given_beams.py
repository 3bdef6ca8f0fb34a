"""Beams that had no run: those designed elsewhere, and those held while the satellites move."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.errors import InputError
from orbitbf.model.antenna import beam_response, middle_phase
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.placement import Satellites
from orbitbf.planning.job import Job
from orbitbf.protocol.satellite import POWER_TOLERANCE
from orbitbf.results.formats import FORMATS, arrays_of
from orbitbf.results.scoring import Beams, Design, score
from orbitbf.results.solution import Solution
from orbitbf.results.summary import GIVEN, summarise
from orbitbf.runtime.engine import Run

Hold = Literal["frozen", "steered"]


def as_numbers(name: str, given: Any, *dimensions: int) -> Complex:
    try:
        array = np.asarray(given, dtype=complex)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be an array of numbers") from None
    if array.ndim not in dimensions or 0 in array.shape:
        axes = {"analog": "satellites, antennas, RF chains"}
        wanted = axes.get(name, "subbands, satellites, RF chains, users")
        raise InputError(f"{name} has shape {array.shape}: must be ({wanted})")
    for where in np.argwhere(~np.isfinite(array))[:1].tolist():
        raise InputError(f"{name}{where} is {array[tuple(where)]}: must be finite")
    return array


def checked(job: Job, analog: Complex, digital: Complex) -> tuple[Beams, Design]:
    """Check given beams against a job, and return them twice: as `Beams` in √W, and as a `Design`.

    `analog` is (S, N, T), and `digital` (B, S, T, U) in √W, where B may be 1 for all subbands. Over
    the whole sky `digital` is (B, S, T, T), with a column for each served user.
    """
    downlink, schedule, chains = job.downlink, job.downlink.schedule, analog.shape[2]
    wanted = (schedule.shape[0], downlink.actual.antennas, chains)
    if analog.shape != wanted:
        raise InputError(
            f"analog has shape {analog.shape}: must be {wanted}, for the satellites and antennas "
            "of this scenario or channel"
        )
    layout = FORMATS[job.result_format]
    allowed = layout.columns(schedule, chains)
    (sats, users), subbands = allowed.shape, downlink.band.subbands
    if digital.shape[1:] != (sats, chains, users) or len(digital) not in (1, subbands):
        raise InputError(
            f"digital has shape {digital.shape}: must be {(subbands, sats, chains, users)}, for "
            "the subbands, satellites, columns of analog and users"
        )

    def who(index: int) -> str:
        return f"satellite {index} ({job.fleet.names[index]})"

    live = np.asarray(digital.any(axis=(0, 3)) & analog.any(axis=1))
    sent = np.asarray((digital.any(axis=0) & live[..., None]).any(axis=1))
    for index, user in np.argwhere(sent & ~allowed.table())[:1]:
        whom = layout.column_name.format(user, job.user_names[user % len(job.user_names)])
        raise InputError(
            f"digital has a beam from {who(index)} for {whom}, whom "
            "that satellite does not serve in this world's schedule"
        )
    for index in np.flatnonzero(live.sum(1) > downlink.rf_chains)[:1]:
        raise InputError(
            f"{who(index)} uses {live[index].sum()} analog beams: must be at most its "
            f"{downlink.rf_chains} RF chains"
        )
    beams = Beams(downlink.keys, schedule, analog, layout.served_columns(digital, schedule))
    design = Design.of_beams(downlink, beams)
    share = power(design.beams).sum((2, 3)).T
    for index in np.flatnonzero(~(share.max(1) <= 1 + POWER_TOLERANCE))[:1]:
        raise InputError(
            f"the beams of {who(index)} use {share[index].max():.7g} times the power limit on "
            f"subband {share[index].argmax()}: ‖analog @ digital‖² must be at most "
            f"{downlink.power_w:.7g} W"
        )
    return beams, design


def check_steerable(beams: Beams, designed_at: Satellites, job: Job) -> None:
    """Refuse analog beams that the job's analog design would not have made, and so cannot steer."""
    assert job.downlink.geometry is not None
    then = replace(job.downlink, actual=replace(job.downlink.geometry, satellites=designed_at))
    made = job.stages.aimed(then, job.slot, beams.served).analog_beams(beams.analog.shape[2])
    if made.shape != beams.analog.shape or not all(map(np.allclose, made, beams.analog)):
        raise InputError(
            f"hold = 'steered' calls the analog design again, and {job.stages.analog.name} does "
            "not give these analog beams; load the one that made them with --plugin, or hold "
            "them frozen"
        )


def scored(job: Job, design: Design) -> Solution:
    """Return the result of beams that had no run: given ones, or those held from earlier."""
    scores = [score(design, job.options)]
    summary = summarise(job, Run(job.downlink, converged=True), scores, 0.0)
    summary["scheme"] = GIVEN
    return Solution(summary, **arrays_of(design, scores, job.result_format))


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
    """Return the phase factor (S, T) from the array's first element to its middle, toward users."""
    direction = channels.toward(np.arange(len(users)), channels.users.position_m[users])
    return middle_phase(direction, channels.radio.array)


def _phase_rad(channels: GeometricChannels, users: Indices, analog: Complex) -> Real:
    """Return the phase (S, T) of each analog beam at its aim, relative to the array's middle.

    An analog design may give a beam any overall phase, and another one when it is called again.
    """
    aim, array = channels.toward(np.arange(len(users)), channels.aim_m[users]), channels.radio.array
    responses = [beam_response(e, array, f).diagonal() for e, f in zip(aim, analog, strict=True)]
    return np.asarray(np.angle(np.array(responses) / middle_phase(aim, array)))


def _power_w(analog: Complex, digital: Complex) -> Real:
    """Return each satellite's transmit power ‖analog @ digital‖² on each subband, as (B, S)."""
    triangles = np.array([np.linalg.qr(beams, "r") for beams in analog])
    return np.asarray(power(triangles @ digital).sum((2, 3)))
