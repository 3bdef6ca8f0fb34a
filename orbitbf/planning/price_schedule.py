"""The price scheduler, which picks the users who give the most rate for a satellite's power.

That ranking ignores interference. So the users are thinned out until no two steering vectors
overlap by more than a limit, and ranked again. The best limit depends on the power, the array and
the users. Rather than guess it, we design beams for a few and keep the schedule that wins.

For a whole constellation no two users need be compared: they are thinned by distance on the ground.
"""

from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

from orbitbf.arrays import Indices, Mask, Real, power, scipy
from orbitbf.machine.host import blas
from orbitbf.model import antenna
from orbitbf.model.band import central_subband
from orbitbf.model.channel import Channels, GeometricChannels
from orbitbf.model.downlink import Downlink
from orbitbf.model.earth import WGS84
from orbitbf.model.joint import ChannelReport, JointView
from orbitbf.model.links import LinkSet
from orbitbf.model.objective import Objective
from orbitbf.model.prices import best_prices, inverse
from orbitbf.model.starts import price_start_of
from orbitbf.planning.candidates import Candidates
from orbitbf.protocol.leader import Progress, has_converged
from orbitbf.solvers.ascent import Ascent
from orbitbf.solvers.wmmse import Simultaneous

OVERLAP_LIMITS = (np.inf, 0.3, 0.1, 0.03)
SPACINGS = [0, 0.5, 2]
"""The least distances between served users of a whole sky to try, in beam footprints.

The last is about a beam's second null.
"""
# With more links above the horizon a trial takes seconds, so only the last spacing is used.
MOST_LINKS_FOR_TRIALS = 200_000
# With few satellites for each user, users so far apart would leave many satellites idle.
_LIMITED_SPACINGS = [0.5, 1]
# A trial's most iterations, and its tolerance.
_QUICK, _CAREFUL, _FEW_LINKS = (10, 2e-3), (100, 1e-5), 1000

Overlap = Callable[[int, Indices], Real]
"""Returns the overlap (S, others) of one user's steering vector with some other users'."""


def by_price(
    downlink: Downlink, candidates: Candidates, serving: Callable[[LinkSet], Downlink]
) -> LinkSet:
    """Return the best of several price-based schedules, by a trial design's weighted sum rate.

    `serving` returns the downlink that has a given schedule.
    """
    with blas().limit(limits=1):
        schedules = _schedules(downlink, candidates)
        most, is_asynchronous = candidates.max_serving, downlink.interference.name == "asynchronous"
        trial = _trial_at_once if most == 1 or (most and is_asynchronous) else _trial
        if len(schedules) == 1:
            return schedules[0]
        return max(schedules, key=lambda links: trial(serving(links)))


def _schedules(downlink: Downlink, candidates: Candidates) -> list[LinkSet]:
    """Return the schedules to try: the nearest users, and by price at several user spacings."""
    assert candidates.gain is not None
    chains, weights, most_serving = downlink.rf_chains, downlink.weights, candidates.max_serving
    links, gain = candidates.links, candidates.gain
    prices = best_prices(links, gain, weights)
    order = np.argsort(-prices.merit, kind="stable")[: np.count_nonzero(prices.merit)]

    plain = [candidates.plain, *([candidates.single().plain] if most_serving == 1 else [])]
    spacings = sorted({*SPACINGS, *(_LIMITED_SPACINGS if most_serving else ())})
    most = links.shape[0] * chains
    if candidates.worldwide:
        channels = downlink.assumed
        assert isinstance(channels, GeometricChannels)
        pieces = channels.above(0, *map(np.arange, links.shape))
        if any(count > MOST_LINKS_FOR_TRIALS for count in accumulate(map(len, pieces))):
            spacings, plain = _LIMITED_SPACINGS if most_serving else SPACINGS[-1:], plain[1:]
        kept = [_apart(order, channels, spacing)[:most] for spacing in spacings]
    else:  # A satellite counts in a user's overlaps as much as it would add to that user's signal.
        part = links.table(gain * inverse(prices.price)[links.satellite])
        part, overlap = np.sqrt(part * inverse(part.sum(0))), _overlap(downlink.assumed)
        kept = [_thinned(order, overlap, part, limit, most) for limit in OVERLAP_LIMITS]
    schedules = [schedule for make in plain if (schedule := make(chains)).counts.max() <= chains]
    for users in kept:
        usable = np.isin(links.user, users, kind="table") & (gain > 0)
        schedules += assignments(links.where(usable), gain[usable], weights, chains, most_serving)
    return list({(s.satellite.tobytes(), s.user.tobytes()): s for s in schedules}.values())


def _overlap(channels: Channels) -> Overlap:
    """Return a function for |aᴴb|² / (‖a‖² ‖b‖²), where a and b are two users' steering vectors."""
    if isinstance(channels, GeometricChannels):
        satellites, array = np.arange(len(channels.satellites.keys)), channels.radio.array
        way = channels.toward(satellites, channels.users.position_m)
        return lambda user, others: antenna.overlap(way[:, [user]], way[:, others], array)[:, 0]
    steering = channels.central_vectors
    scale = inverse(np.array([power(vectors).sum(1) for vectors in steering]))

    def overlap(user: int, others: Indices) -> Real:
        products = np.array([(vectors @ vectors[user].conj())[others] for vectors in steering])
        return np.asarray(power(products) * scale[:, [user]] * scale[:, others])

    return overlap


def _thinned(order: Indices, overlap: Overlap, part: Real, limit: float, most: int) -> Indices:
    """Return up to `most` users, in order, who overlap each one kept before by under `limit`.

    `part` (S, U) weights each satellite in a user's overlaps.
    """
    if limit > 1:
        return order[:most]
    kept: list[int] = []
    while len(order) and len(kept) < most:
        best, order = order[0], order[1:]
        kept.append(best)
        order = order[part[:, best] @ (part[:, order] * overlap(best, order)) < limit]
    return np.array(kept, np.intp)


def _apart(order: Indices, channels: GeometricChannels, spacing: float) -> Indices:
    """Return the users, in order, who are over `spacing` beam widths from all those kept before."""
    user_m = channels.users.position_m
    radii_m = np.linalg.norm(channels.satellites.position_m, axis=1)
    height_m = np.median(radii_m) - WGS84.mean_radius_m
    spacing_m = spacing * antenna.beam_width_rad(channels.radio.array) * height_m
    tree, free, kept = scipy.spatial.KDTree(user_m), np.ones(len(user_m), bool), []
    for user in order.tolist():
        if free[user]:
            kept.append(user)
            free[tree.query_ball_point(user_m[user], spacing_m)] = False
    return np.array(kept, np.intp)


def _trial(downlink: Downlink) -> float:
    """Return the weighted sum rate of a quick central design on the middle subband."""
    views = downlink.assumed_views
    middle = int(central_subband(views.matched_gain().sum(1)))
    narrow = (views.alone[index].on_subbands(slice(middle, middle + 1)) for index in downlink.alive)
    weights = downlink.weights[views.users]
    joint = JointView.of(list(map(ChannelReport.of, narrow)), downlink.interference, len(weights))
    return _settled(Ascent(joint, Objective(weights), joint.start(weights)), *_QUICK)


def _trial_at_once(downlink: Downlink) -> float:
    """Return the weighted sum rate after a few of peer's rounds, which suit a constellation."""
    views = downlink.assumed_views
    middle = int(central_subband(views.matched_gain().sum(1)))
    objective, subband = downlink.objective(users=views.users), slice(middle, middle + 1)
    batches = [batch.on_subbands(subband) for batch in views.batches]
    sinr = views.best_sinr(downlink.alive, objective.weights)
    starts = (price_start_of(b, sinr[b.streams], objective.seen_by(b).weights) for b in batches)
    beams = downlink.padded_beams(zip((b.satellites for b in batches), starts, strict=True), 1)
    # With one satellite for each user, the schedules of a small case end very close together.
    is_close = len(views.links) < _FEW_LINKS and views.schedule.flipped().counts.max() == 1
    return _settled(Simultaneous(batches, objective, beams), *(_CAREFUL if is_close else _QUICK))


def _settled(rounds: Ascent | Simultaneous, iterations: int, tol: float) -> float:
    for _ in range(iterations):
        if has_converged(Progress(rounds.value), Progress(rounds.iterate()), tol):
            break
    return float(rounds.value[0])


def assignments(
    links: LinkSet, gain: Real, weights: Real, chains: int, most: int | None
) -> Iterator[LinkSet]:
    """Yield schedules that ignore interference, with `most` satellites per user if that is set.

    A satellite has `chains` users at most. `gain` is the SNR of a matched beam at full power.
    """
    if most and len(links):
        start = _matching(links, gain, weights) if most == 1 else np.zeros(len(links), bool)
        yield links.where(_greedy(links, gain, weights, chains, most, start))
        # Each user keeps the K links that give it most for their price.
        worth = gain * inverse(best_prices(links, gain, weights).price)[links.satellite]
        kept = links.flipped().best(most, worth)
        links, gain = links.where(kept), gain[kept]
    # Each satellite takes those on whom it would spend most, and then those of most merit.
    prices = best_prices(links, gain, weights)
    shares = prices.shares(links, gain, weights)
    yield links.where(links.best(chains, shares, prices.merit[links.user]))


def _matching(links: LinkSet, gain: Real, weights: Real) -> Mask:
    """Return a mask of the one-to-one matching of satellites and users with the best total rate."""
    worth = weights[links.user] * np.log1p(gain)
    # The solver needs a full matching and no zeros, so a satellite may take a worthless stand-in.
    stand_ins = 2 * scipy.sparse.eye_array(links.shape[0])
    cost = scipy.sparse.hstack([links.matrix(2 - worth / (worth.max() or 1)), stand_ins])
    _, user = scipy.sparse.csgraph.min_weight_full_bipartite_matching(cost.tocsr())
    return np.asarray(user[links.satellite] == links.user)


def _greedy(
    links: LinkSet, gain: Real, weights: Real, chains: int, most: int, chosen: Mask
) -> Mask:
    """Return the mask `chosen`, with links added while they raise the weighted sum rate.

    A satellite shares its power equally, and a user's rate is ln(1 + (Σ √SNR)²) over its links. A
    link gains what it adds to its user, less what its satellite's other users lose. Each pass adds
    the links that are the best for both their satellite and their user.
    """
    (sats, users), root = links.shape, np.sqrt(gain)
    while True:
        taken, amplitudes = links.where(chosen), root[chosen]
        count = taken.counts
        now, then = 1 / np.sqrt(np.maximum(count, 1)), 1 / np.sqrt(count + 1)
        total = np.bincount(taken.user, amplitudes * now[taken.satellite], users)
        worth = np.log1p(total**2)
        less = total[taken.user] - amplitudes * (now - then)[taken.satellite]
        lost = weights[taken.user] * (worth[taken.user] - np.log1p(less**2))
        has_room = (count < chains)[links.satellite] & ~chosen
        places = np.flatnonzero(has_room & (taken.flipped().counts < most)[links.user])
        spare = links.where(places)
        more = total[spare.user] + root[places] * then[spare.satellite]
        profit = weights[spare.user] * (np.log1p(more**2) - worth[spare.user])
        profit -= np.bincount(taken.satellite, lost, sats)[spare.satellite]
        best = (profit > 0) & spare.best_of_user(profit) & spare.flipped().best_of_user(profit)
        if not best.any():
            return chosen
        chosen[places[best]] = True
