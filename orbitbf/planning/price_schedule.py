"""Scheduling by price.

Prices say which users are worth most if nobody interferes. So the users are thinned out until no
two overlap by more than a limit, and priced again. The best limit depends on the power, the array
and the users. Rather than guess it, we design beams for a few and keep the schedule that wins.

Over the whole sky no two users need be compared: they are thinned by distance on the ground.
"""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from orbitbf.arrays import Indices, Real, power
from orbitbf.machine.host import blas
from orbitbf.model import antenna
from orbitbf.model.channel import Channels, GeometricChannels
from orbitbf.model.downlink import Downlink
from orbitbf.model.earth import WGS84
from orbitbf.model.joint import ChannelReport, JointView
from orbitbf.model.links import LinkSet
from orbitbf.model.objective import Objective
from orbitbf.model.prices import best_prices, inverse
from orbitbf.planning.candidates import Candidates
from orbitbf.protocol.leader import Progress, has_converged
from orbitbf.solvers.ascent import Ascent

OVERLAP_LIMITS = (np.inf, 0.3, 0.1, 0.03)
SPACINGS = (0, 0.5, 2)
"""Between two users of a whole sky, in footprints. The last is about a beam's second null."""
# With more links above the horizon a trial takes seconds, so only the last spacing is used.
_MOST_LINKS_FOR_TRIALS = 200_000
_TRIAL_ITERATIONS, _TRIAL_TOL = 10, 2e-3

Overlap = Callable[[int, Indices], Real]
"""Of one user with some others, at each satellite, as (S, others)."""


def by_price(
    downlink: Downlink, candidates: Candidates, serving: Callable[[LinkSet], Downlink]
) -> LinkSet:
    """The best schedule that we find for its weights. The plain one competes too."""
    with blas().limit(limits=1):
        each = _schedules(downlink, candidates)
        return each[0] if len(each) == 1 else max(each, key=lambda own: _trial(serving(own)))


def _schedules(downlink: Downlink, candidates: Candidates) -> list[LinkSet]:
    """One for each way to thin the users out, and the plain one."""
    assert candidates.gain is not None
    chains, weights = downlink.rf_chains, downlink.weights
    links, gain = candidates.links, candidates.gain
    prices = best_prices(links, gain, weights)
    order = np.argsort(-prices.merit, kind="stable")[: np.count_nonzero(prices.merit)]

    def assigned(kept: Indices) -> LinkSet:
        """Each satellite takes those on whom it would spend most, and then those of most merit."""
        usable = np.isin(links.user, kept, kind="table") & (gain > 0)
        own = links.where(usable)
        again = best_prices(own, gain[usable], weights)
        shares = again.shares(own, gain[usable], weights)
        return own.where(own.best(chains, shares, again.merit[own.user]))

    if candidates.worldwide:
        channels = downlink.assumed
        assert isinstance(channels, GeometricChannels)
        most = links.shape[0] * chains
        pieces = channels.above(0, *map(np.arange, links.shape))
        if any(count > _MOST_LINKS_FOR_TRIALS for count in accumulate(map(len, pieces))):
            return [assigned(_apart(order, channels, SPACINGS[-1])[:most])]
        kept = [_apart(order, channels, spacing)[:most] for spacing in SPACINGS]
    else:  # A satellite counts in a user's overlaps as much as it would add to that user's signal.
        part = links.table(gain * inverse(prices.price)[links.satellite])
        part, overlap = np.sqrt(part * inverse(part.sum(0))), _overlap(downlink.assumed)
        most = len(part) * chains
        kept = [_thinned(order, overlap, part, limit, most) for limit in OVERLAP_LIMITS]
    plain = candidates.plain(chains)
    schedules = [plain] if plain.counts.max() <= chains else []
    schedules += map(assigned, kept)
    return list({(s.satellite.tobytes(), s.user.tobytes()): s for s in schedules}.values())


def _overlap(channels: Channels) -> Overlap:
    """|aᴴb|² / (‖a‖² ‖b‖²). From a geometry it takes no steering vector."""
    if isinstance(channels, GeometricChannels):
        satellites, array = np.arange(len(channels.satellites.keys)), channels.radio.array
        toward = channels.toward(satellites, channels.users.position_m)
        return lambda user, others: antenna.overlap(toward[:, [user]], toward[:, others], array)
    steering = channels.central_vectors
    scale = inverse(np.array([power(own).sum(1) for own in steering]))

    def overlap(user: int, others: Indices) -> Real:
        products = np.array([(own @ own[user].conj())[others] for own in steering])
        return np.asarray(power(products) * scale[:, [user]] * scale[:, others])

    return overlap


def _thinned(order: Indices, overlap: Overlap, part: Real, limit: float, most: int) -> Indices:
    """Go down the order, and keep a user only if it is clear of each one kept."""
    if limit > 1:
        return order[:most]
    kept: list[int] = []
    while len(order) and len(kept) < most:
        best, order = order[0], order[1:]
        kept.append(best)
        order = order[part[:, best] @ (part[:, order] * overlap(best, order)) < limit]
    return np.array(kept, np.intp)


def _apart(order: Indices, channels: GeometricChannels, spacing: float) -> Indices:
    """Go down the order, and keep a user only if it is `spacing` footprints from each one kept."""
    from scipy.spatial import KDTree

    user_m, radii_m = (
        channels.users.position_m,
        np.linalg.norm(channels.satellites.position_m, axis=1),
    )
    height_m = np.median(radii_m) - WGS84.mean_radius_m
    spacing_m = spacing * antenna.beam_width_rad(channels.radio.array) * height_m
    tree, free, kept = KDTree(user_m), np.ones(len(user_m), bool), []
    for user in order.tolist():
        if free[user]:
            kept.append(user)
            free[tree.query_ball_point(user_m[user], spacing_m)] = False
    return np.array(kept, np.intp)


def _trial(downlink: Downlink) -> float:
    """The weighted sum rate of a quick design on the middle subband."""
    views, middle = downlink.assumed_views, downlink.band.subbands // 2
    narrow = (views.alone[index].on_subbands(slice(middle, middle + 1)) for index in downlink.alive)
    weights = downlink.weights[views.users]
    joint = JointView.of(list(map(ChannelReport.of, narrow)), downlink.interference, len(weights))
    ascent = Ascent(joint, Objective(weights), joint.start(weights))
    for _ in range(_TRIAL_ITERATIONS):
        if has_converged(Progress(ascent.value), Progress(ascent.iterate()), _TRIAL_TOL):
            break
    return float(ascent.value[0])
