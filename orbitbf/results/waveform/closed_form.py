"""What the formulas say that each user receives, under an alignment and its errors."""

import numpy as np

from orbitbf.arrays import Complex, Real, power
from orbitbf.model.channel import scattered_share
from orbitbf.results.waveform.paths import Paths
from orbitbf.results.waveform.plan import BLOCK, Plan


def expected(paths: Paths, plan: Plan) -> tuple[Complex, Real]:
    """Return each user's mean gain and mean received power (U, K), for a noise power of 1.

    Aligned copies of a stream have the mean A + ρR. A is the copy from the user's phase reference,
    and R the sum of the others. Their power is the sum of each copy's, plus their cross terms.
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
    """Return the coherence (BLOCK, K): ρ = exp(-σ²/2), with σ² = (2π f σ_τ)² + (2π t σ_f)².

    f counts from the middle of the band, and t from the start of the block to a symbol's middle.
    """
    count, band = paths.subcarriers, paths.band
    offset_hz = (np.arange(count) - (count - 1) / 2) * band.spacing_hz
    time_s = (np.arange(BLOCK)[:, None] + 0.5) * (paths.prefix + count) / band.width_hz
    turns = np.hypot(offset_hz * plan.delay_error_ns * 1e-9, time_s * plan.doppler_error_hz)
    return np.asarray(np.exp(-((2 * np.pi * turns) ** 2) / 2))
