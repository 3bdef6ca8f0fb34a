"""The rates that the received symbols show, beside those of the closed form."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from orbitbf.arrays import Complex, Real, power
from orbitbf.errors import Caveat
from orbitbf.machine.host import blas
from orbitbf.model.channel import scattered_share
from orbitbf.model.randomness import Stream, generator
from orbitbf.planning.memory import Dimensions
from orbitbf.results.one_spot import crowded, who_is_close
from orbitbf.results.solution import Solution
from orbitbf.results.waveform.ofdm import send_block
from orbitbf.results.waveform.paths import Paths
from orbitbf.results.waveform.plan import BLOCK, Plan, check_has_waveform
from orbitbf.results.waveform.receiver import Receiver, Tally


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """What a transmission showed. docs/interference.md describes each entry."""

    measured_sum_rate_bps: float
    standard_error_bps: float
    predicted_sum_rate_bps: float
    error_free_sum_rate_bps: float
    user_sinr_db: list[float | None]
    predicted_user_sinr_db: list[float | None]
    least_sinr_db: float
    user_names: list[str]
    symbols: int
    gains_per_user: int
    alignment: str
    delay_error_ns: float
    doppler_error_hz: float
    seed: int
    scenario: dict[str, Any]
    warnings: list[str]
    points: dict[int, Complex]
    """By user, (2, n): some symbols as sent, and as received over the user's mean gain."""

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints: every attribute but the sampled symbols, `points`."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "points"}


def measure(
    result: Solution, plan: Plan, seed: int, counted: Callable[[range], Iterable[int]] = iter
) -> Measurement:
    """Transmit through a result's beams, and return the rates. `counted` may show progress."""
    summary = result.summary
    check_has_waveform(summary["scenario"], summary["format"])
    size = _dimensions(result)
    blocks, count = plan.blocks(size), size.subcarriers
    with blas().limit(limits=1):
        paths = Paths.of(result)
        flawless = expected(paths, Plan(alignment=plan.alignment))
        receiver = Receiver.suiting(*flawless)
        predicted = error_free = Receiver(np.ones(count, int)).predict(*flawless)
        if plan.delay_error_ns or plan.doppler_error_hz:
            predicted = receiver.predict(*expected(paths, plan))
        tally = Tally(receiver, len(paths.users))
        for block in counted(range(blocks)):
            tally.add(block, *send_block(paths, plan, generator(seed, Stream.WAVEFORM, block)))
    measured, error = tally.jackknife()

    def sinr_db(efficiency: Real, least: float) -> list[float | None]:
        sinr = np.zeros(len(summary["user_names"]))
        sinr[paths.users] = np.expm1(efficiency * np.log(2))
        return [float(10 * np.log10(ratio)) if ratio > least else None for ratio in sinr]

    # With no signal at all, the estimate of a SINR has a tenth of this as its deviation.
    least = 10 * np.sqrt(len(receiver.widths)) / (blocks * BLOCK * count)
    caveats = list(plan.caveats(blocks, paths.band.spacing_hz))
    if not caveats and abs(sum(measured - predicted)) > max(0.02 * sum(predicted), 6 * error):
        satellite_m = np.asarray(result.satellite_position_m)[paths.sending.any(1)]
        user_m = np.asarray(result.user_position_m)[paths.users]
        cause = who_is_close(*crowded(satellite_m, user_m, paths.band.width_hz))
        is_explained = cause and plan.alignment == "stream"
        text = f", since some {cause} are at one spot" if is_explained else ""
        caveats.append(Caveat("disagreement", f"the formula is off{text}; trust the measurement"))
    if summary["scenario"].get("slots", 1) > 1:
        text = "a result holds only its last slot's beams, so these rates are that slot's"
        caveats.append(Caveat("last-slot", text, "slots"))
    return Measurement(
        measured_sum_rate_bps=float(measured.sum()) * paths.band.width_hz,
        standard_error_bps=error * paths.band.width_hz,
        predicted_sum_rate_bps=float(predicted.sum()) * paths.band.width_hz,
        error_free_sum_rate_bps=float(error_free.sum()) * paths.band.width_hz,
        user_sinr_db=sinr_db(measured, least),
        predicted_user_sinr_db=sinr_db(predicted, 0),
        least_sinr_db=float(10 * np.log10(least)),
        user_names=summary["user_names"],
        gains_per_user=len(receiver.widths),
        symbols=blocks * BLOCK,
        **plan.model_dump(exclude={"symbols"}),
        seed=seed,
        scenario=summary["scenario"],
        warnings=[*summary.get("warnings", ()), *caveats],
        points=dict(zip(paths.users.tolist(), tally.equalised(), strict=True)),
    )


def _dimensions(result: Solution) -> Dimensions:
    """Return a result's `Dimensions`, counting only satellites and users that have a beam."""
    sending = np.asarray(result.digital.any(axis=(0, 2)))
    return Dimensions(
        sats=int(np.count_nonzero(sending.any(axis=1))),
        users=int(np.count_nonzero(sending.any(axis=0))),
        antennas=result.analog.shape[1],
        rf_chains=int(sending.sum(axis=1).max()),
        subbands=len(result.digital),
        subcarriers=result.summary["scenario"]["subcarriers"],
    )


def expected(paths: Paths, plan: Plan) -> tuple[Complex, Real]:
    """Return each user's mean gain and mean received power (U, K), for a noise power of 1.

    A stream's aligned copies have the mean A + ρR: A from the user's phase reference, R from the
    other satellites, and ρ from `_coherence`. All copies' powers add, and so do their cross terms.
    """
    shape = len(paths.users), paths.subcarriers
    gain, received = np.zeros(shape, complex), np.ones(shape)
    steady = np.sqrt(1 - scattered_share(paths.rician_factor, paths.phase_error_rad))
    kept = _coherence(paths, plan)
    for stream in range(len(paths.users)):
        senders = np.flatnonzero(paths.sending[:, stream])
        copies = np.array([paths.reach(satellite, stream) for satellite in senders.tolist()])
        received += power(copies).sum(axis=0)
        means, unlocked = copies * steady[senders, :, None], paths.unlocked[senders, stream]
        reference, others = means[~unlocked].sum(axis=0), means[unlocked].sum(axis=0)
        gained = 2 * kept.mean(axis=0) * (reference * others.conj()).real
        gained += (kept**2).mean(axis=0) * (power(others) - power(means[unlocked]).sum(axis=0))
        aligned = slice(None) if plan.alignment == "ideal" else slice(stream, stream + 1)
        received[aligned] += gained[aligned]
        gain[stream] = reference[stream] + kept.mean(axis=0) * others[stream]
    return gain, received


def _coherence(paths: Paths, plan: Plan) -> Real:
    """Return the share ρ (symbols, K) of a copy's amplitude that delay and Doppler errors leave.

    ρ = exp(-σ²/2), with σ² = (2π f delay error)² + (2π t Doppler error)². f counts from the middle
    of the band, and t from the start of the block to a symbol's middle.
    """
    count, band = paths.subcarriers, paths.band
    offset_hz = (np.arange(count) - (count - 1) / 2) * band.spacing_hz
    time_s = (np.arange(BLOCK)[:, None] + 0.5) * (paths.prefix + count) / band.width_hz
    turns = np.hypot(offset_hz * plan.delay_error_ns * 1e-9, time_s * plan.doppler_error_hz)
    return np.asarray(np.exp(-((2 * np.pi * turns) ** 2) / 2))
