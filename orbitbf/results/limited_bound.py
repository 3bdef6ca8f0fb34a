"""The upper bound on the sum rate of any beams that keep to the flux limits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbitbf.arrays import Complex, power
from orbitbf.model.batch import gathered, last_prices
from orbitbf.model.downlink import Downlink
from orbitbf.model.limits import LastPrices
from orbitbf.model.upper_bound import limited_bound_nats
from orbitbf.solvers.wmmse import Simultaneous

_ROUNDS_FOR_PRICES = 25


def limited_bound_bps(downlink: Downlink, prices: Sequence[LastPrices], start: Complex) -> float:
    """Return an upper bound on the sum rate of any beams within the flux limits.

    `prices` are the limits' Lagrange multipliers, and any values give a valid bound. If there are
    none, they come from a quick design that begins at the beams `start`.
    """
    protection, band, widest = downlink.protection, downlink.band, downlink.widest_views
    assert protection is not None
    (sats, users), rank = widest.schedule.shape, downlink.analog_in_basis.shape[1]
    site_prices = np.zeros((band.subbands, users + protection.site_links.shape[1]))
    matrix, total = np.zeros((band.subbands, sats, rank, rank), complex), np.zeros(band.subbands)
    for held in prices or _quick_prices(downlink, start):
        if held.site_prices is not None:  # Peers that a site's sums do not reach have their own.
            columns = np.arange(site_prices.shape[1])[held.users].ravel()
            np.maximum.at(site_prices.T, columns, held.site_prices.reshape(band.subbands, -1).T)
        if held.mask_matrix is not None:
            size = held.mask_matrix.shape[-1]
            shape = band.subbands, len(held.satellites), size, size
            matrix[:, held.satellites, :size, :size] = held.mask_matrix.reshape(shape)
            total += held.mask_total
    site_prices = site_prices[:, users:]

    width = downlink.served.shape[1]
    leak, gain = np.zeros((band.subbands, sats, rank)), np.zeros((band.subbands, sats, width, rank))
    for batch, wide, (place, response) in zip(
        downlink.views.batches, widest.batches, protection.site_columns, strict=True
    ):
        rows, size = batch.satellites, batch.analog.shape[1]
        price = gathered(site_prices[:, protection.site_links.user], place)
        both = matrix[:, rows, :size, :size] + response.mT * price[:, :, None] @ response.conj()
        # Prices say nothing of directions that the design left out, so such a satellite has none.
        has_all_directions = ((batch.strength > 0) == (wide.strength > 0)).all(1)[:, None, None]
        values, vectors = np.linalg.eigh(both * has_all_directions)
        along = power(wide.own_response @ vectors.conj()) * power(wide.mean[..., wide.served, None])
        leak[:, rows, :size] = np.maximum(values - 1e-14 * values[..., -1:], 0)
        gain[:, rows, : len(batch.served), :size] = along
    gain[:, list(downlink.lost)] = 0

    gain, total = gain[:, downlink.served >= 0], total + site_prices.sum(1)
    subbands = zip(gain, leak, total, band.subband_gain, strict=True)
    return band.rate_bps(np.array([limited_bound_nats(widest.schedule, *one) for one in subbands]))


def _quick_prices(downlink: Downlink, start: Complex) -> list[LastPrices]:
    assert downlink.protection is not None
    views, subbands = downlink.protection.added_to(downlink.views), downlink.band.subbands
    unweighted = replace(downlink, weights=np.ones(len(downlink.weights)))

    sites = len(views.site_anchors)
    objective = unweighted.objective(users=views.users)._with_sites(sites, subbands)
    rounds = Simultaneous(views.batches, objective, start.repeat(subbands // len(start), axis=0))
    for _ in range(_ROUNDS_FOR_PRICES):
        rounds.iterate()
    priced = rounds.objective
    return [last_prices(0, batch, priced.seen_by(batch)._prices) for batch in rounds.batches]
