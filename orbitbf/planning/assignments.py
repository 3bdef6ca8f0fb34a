"""Giving users to satellites as though nobody interfered.

A satellite serves at most `chains` users, and a user has at most `most` satellites. A link's `gain`
is the SNR of a matched beam at full power.
"""

from collections.abc import Iterator

import numpy as np

from orbitbf.arrays import Mask, Real, scipy
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices, inverse


def assignments(
    links: LinkSet, gain: Real, weights: Real, chains: int, most: int | None
) -> Iterator[LinkSet]:
    """Yield schedules from several heuristics, since none is always best if `most` is set."""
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
