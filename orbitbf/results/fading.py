"""Monte Carlo over fading and phase error: the ergodic rate, and Central with instantaneous CSI."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import hypot
from statistics import fmean
from typing import Any, NamedTuple, cast

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.channel import moments, scattered_share
from orbitbf.model.downlink import Downlink
from orbitbf.model.objective import Objective
from orbitbf.model.randomness import Stream, generator
from orbitbf.model.starts import mrt
from orbitbf.model.sums import reception_of
from orbitbf.model.view import LocalView
from orbitbf.protocol.leader import Progress, has_converged
from orbitbf.settings.options import Options
from orbitbf.solvers.interface import load_solver
from orbitbf.solvers.wmmse import Joint

_ERGODIC_DRAWS = 10_000
_INSTANTANEOUS_DRAWS = 100
# Draws are taken in batches of about this many complex numbers.
_BATCH_SIZE = 2**21
# Up to this many users, unscheduled ones are drawn too, so that a seed's draws fit any schedule.
_MOST_USERS_DRAWN = 1024


class Estimate(NamedTuple):
    """A mean sum rate and its standard error."""

    mean_bps: float
    error_bps: float


def pooled(slots: Sequence[Estimate]) -> Estimate:
    means, errors = zip(*slots, strict=True)
    return Estimate(fmean(means), hypot(*errors) / len(slots))


def _knowing(views: Sequence[LocalView], subband: Indices, gains: list[Complex]) -> list[LocalView]:
    """Return views whose first axis runs over draws: each one's subband, with its gains known."""
    return [
        replace(view.on_subbands(subband), mean=gain, variance=np.zeros(gain.shape))
        for view, gain in zip(views, gains, strict=True)
    ]


def ergodic_rate(
    downlink: Downlink, options: Options, beams: Sequence[Complex], slot: int
) -> Estimate:
    """Return the ergodic sum rate of fixed beams in bit/s, with its standard error."""
    draws = options.draws or _ERGODIC_DRAWS
    return _average(downlink, options, draws, slot, lambda subband, _: [x[subband] for x in beams])


def instantaneous_rate(downlink: Downlink, options: Options, slot: int) -> Estimate:
    """Return the mean sum rate in bit/s, and its error, if Central designs for each fading draw."""
    views, assumed = downlink.views.alone, downlink.assumed_views.alone
    # A link with no line of sight is of no use on average, but it is once its gain is known.
    heard = np.zeros(len(downlink.served_users), dtype=bool)
    for view in views:
        heard[view.streams] |= (view.snr * power(view.response).sum(-1)).any(0)[view.served]
    weights = downlink.weights[downlink.served_users]
    objective = Objective.among(weights * heard, options.objective == "fair")
    solver = load_solver(options.solver)

    def design(subband: Indices, gains: list[Complex]) -> Sequence[Complex]:
        known = _knowing(assumed, subband, gains)
        # A satellite that knows its gains starts with their phases taken out.
        beams = [
            mrt(v.own_response, v.strength) * np.exp(-1j * np.angle(v.mean[:, v.served, None]))
            for v in known
        ]
        steps = Joint(solver, objective, known, beams)
        for _ in range(options.max_iterations):
            if has_converged(Progress(steps.value), Progress(steps.iterate()), options.tol):
                break
        return steps.beams

    return _average(downlink, options, options.draws or _INSTANTANEOUS_DRAWS, slot, design)


def _average(
    downlink: Downlink,
    options: Options,
    count: int,
    slot: int,
    beams_for: Callable[[Indices, list[Complex]], Sequence[Complex]],
) -> Estimate:
    """Return the mean sum rate over draws of fading and phase error, each on its own subcarrier.

    `beams_for` returns the satellites' beams, given the draws' subbands and gains.
    """
    band, seed, keys = downlink.band, options.seed, [slot] if slot else []
    random, phases = (generator(seed, kind, *keys) for kind in (Stream.FADING, Stream.PHASE_ERROR))
    links, channels, views = downlink.links, downlink.actual, downlink.views.alone
    snr = channels.path_gain(links) * channels.power_over_noise
    both = moments(snr, scattered_share(channels.rician_factor(links)))
    in_phase = list(zip(*map(links.split, both), strict=True))
    deviations_rad = links.split(downlink.phase_error_rad(links))
    subcarrier = ((np.arange(count) + 0.5) * len(band.subband) / count).astype(np.intp)
    users, kept, per_draw = 0, cast(Any, slice(None)), len(links) * downlink.rf_chains
    if downlink.all_in_view:
        users, kept = len(downlink.weights), downlink.served_users
        if users > _MOST_USERS_DRAWN:
            users, kept = len(kept), np.arange(len(kept))
        per_draw = users**2 + sum(users + len(view.served) ** 2 for view in views)

    def drawn(random: np.random.Generator, draws: int, seen: int, kind: type) -> Complex:
        """Return real or complex normal values (draws, users) for one satellite's links."""
        reals = random.standard_normal((draws, (2 if kind is complex else 1) * (users or seen)))
        return reals.view(kind)[:, kept]

    def sum_rate(batch: Indices) -> Real:
        subband, scale = band.subband[batch], np.sqrt(band.relative_gain[batch, None])
        gains = []
        for (mean, variance), deviation_rad in zip(in_phase, deviations_rad, strict=True):
            noise = drawn(random, len(batch), mean.shape[1], complex)
            gains.append(scale * (mean[subband] + np.sqrt(variance[subband] / 2) * noise))
            if options.phase_error_deg:
                turn = drawn(phases, len(batch), mean.shape[1], float)
                gains[-1] *= np.exp(1j * deviation_rad * turn)
        heard = reception_of(_knowing(views, subband, gains), beams_for(subband, gains))
        return np.asarray(heard.rate().sum(1))

    batches = np.array_split(subcarrier, min(count, 1 + count * per_draw // _BATCH_SIZE))
    rates = band.width_hz * np.concatenate(list(map(sum_rate, batches)))
    return Estimate(float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(count)))
