"""Proven upper bounds on the sum rate of any beams, for one schedule and its analog beams.

All drop the fading's variance, which only adds interference. They are Lagrange duals that hold for
any prices λ > 0 on the satellites' power, so a search that stops short is loose and never wrong.
Each is Σ λ plus the users' surplus, their rate less the cost of their power. With a gain of c on
every link, a subcarrier's bound is c Σ λ + surplus. docs/many-users.md has the formulas.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from orbitbf.arrays import Complex, Real, scipy
from orbitbf.model.band import Band
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices, inverse, surplus
from orbitbf.model.view import LocalView

# Subbands share one search while no link's gain strays further than this from the middle one's.
_ALIKE = 0.05
_POLISHING_STEPS, _LIMITED_STEPS = 10, 100
# Keeps the bound above a rate that reaches it, whatever the rounding.
_ROUNDING = 1e-12


def upper_bound_bps(
    links: LinkSet, gain: Real, band: Band, views: Sequence[LocalView] | None = None
) -> float:
    """Return the upper bound that ignores interference, from a schedule's link gains (B, L).

    With the satellites' `views`, return the lesser of that and the dirty paper bound.
    """
    total, power_limit = links.per_satellite(gain), band.subband_gain
    nats = np.zeros(band.subbands)
    for block in _alike(gain * inverse(total)[:, links.satellite], total, 0, band.subbands):
        middle, limit = (block.start + block.stop) // 2, power_limit[block]
        scale = total[block] * inverse(total[middle])
        found = best_prices(links, gain[middle], np.ones(links.shape[1])).price
        price = found * scale
        merit = links.per_user(gain[block] * inverse(price)[:, links.satellite])
        nats[block] = limit * price.sum(1) + surplus(merit)
        if views and found.any():
            inner = [view.on_subbands(block) for view in views]
            nats[block] = np.fmin(nats[block], _dirty_paper(inner, found, scale, limit))
    return band.rate_bps(nats) * (1 + _ROUNDING)


def _alike(shares: Real, total: Real, start: int, end: int) -> Iterator[slice]:
    """Yield slices of subbands whose gains differ only by a factor for each satellite.

    `total` (B, S) is each satellite's sum of gains, and `shares` (B, L) each link's part of it.
    """
    block, middle = slice(start, end), (end - start) // 2
    scale = total[block] * inverse(total[block].max(0))
    if all((abs(v - v[middle]) <= _ALIKE * v[middle]).all() for v in (shares[block], scale)):
        yield block
    else:
        yield from _alike(shares, total, start, start + middle)
        yield from _alike(shares, total, start + middle, end)


def _dirty_paper(views: Sequence[LocalView], first: Real, scale: Real, power_limit: Real) -> Real:
    """Return the upper bound of dirty paper coding on each subband, in nats.

    It is Σ λ + max over q in [0, 1] of ln det(I + K diag q) - Σ q, with K = Σ_s G_s G_sᴴ / λ_s and
    G_s = diag(m) H. The search for the prices λ starts at `first`, and `scale` adapts them to each
    subband. A satellite with no price may still cancel interference, so its price starts small.
    """
    users = np.unique(np.concatenate([view.served for view in views]))

    def factors(subband: int) -> Complex:
        narrow = (view.on_subbands(slice(subband, subband + 1)) for view in views)
        return np.hstack([(view.mean[..., None] * view.response)[0, users] for view in narrow])

    stacked = factors(len(scale) // 2)
    owner = np.repeat(np.arange(len(views)), [view.response.shape[-1] for view in views])
    unit, share = first.sum(), np.full(len(users), min(0.5, first.sum() / len(users)))
    tight = {"ftol": 1e-13, "gtol": 1e-9}

    def outer(log_price: Real) -> tuple[float, Real]:
        nonlocal share
        price = np.exp(log_price)
        coupling = stacked / price[owner] @ stacked.conj().T
        size = min(1.0, unit)

        def inner(scaled: Real) -> tuple[float, Real]:
            value, slope = _log_det(coupling, size * scaled)
            return -value / size, -slope

        limits = [(0, 1 / size)] * len(users)
        best = scipy.optimize.minimize(inner, share / size, jac=True, bounds=limits, options=tight)
        share = size * best.x
        root = np.sqrt(share)[:, None]
        system = np.eye(len(users)) + root * coupling * root.T
        spent = ((root * stacked).conj() * np.linalg.solve(system, root * stacked)).real.sum(0)
        slope = price - np.bincount(owner, spent, len(views)) / price
        return (price.sum() - size * best.fun) / unit, slope / unit

    start = np.log(np.where(first > 0, first, 1e-3 * first.max()))
    limits = [(value - 15, value + 15) for value in start]
    best = scipy.optimize.minimize(outer, start, jac=True, bounds=limits, options={"maxiter": 60})
    outer(np.log(price := np.exp(best.x)))

    nats = np.empty(len(scale))
    for subband, (ratio, limit) in enumerate(zip(scale, power_limit, strict=True)):
        prices, here = price * np.where(ratio > 0, ratio, 1), factors(subband)
        coupling = here / prices[owner] @ here.conj().T
        nats[subband] = limit * prices.sum() + _certified(coupling, share)
    return nats


def _log_det(coupling: Complex, share: Real) -> tuple[float, Real]:
    """Return ln det(I + K diag q) - Σ q and its gradient in q, for K = `coupling`, q = `share`."""
    system = np.eye(len(share)) + coupling * share
    slope = np.linalg.solve(system, coupling).diagonal().real - 1
    return float(np.linalg.slogdet(system)[1] - share.sum()), slope


def _certified(coupling: Complex, share: Real) -> float:
    """Return a proven ceiling on `_log_det` over all shares in [0, 1], from its tangents."""
    least = np.inf
    for _ in range(_POLISHING_STEPS):
        value, slope = _log_det(coupling, share)
        gap = np.maximum(slope, 0) @ (1 - share) + np.maximum(-slope, 0) @ share
        # The determinant of a matrix near I is good only to this, however small its logarithm.
        least = min(least, value + gap + 1e-15 * len(share) * (1 + abs(coupling).max()))
        if gap <= 1e-6 * (value + share.sum()):
            break
        share = np.clip(share * (1 + slope), 0, 1)
    return least


def limited_bound_nats(
    links: LinkSet, gain: Real, leak: Real, limit_prices: float, power_limit: float
) -> float:
    """Return one subband's upper bound on the sum rate under flux limits, without interference.

    With the limits' Lagrange multipliers μ, a beam x costs λ‖x‖² + xᴴDx. `leak` (S, r) has the
    eigenvalues d of D, and `gain` (L, r) each link's matched gain a along its eigenvectors. A link
    is then worth Σ a / (λ + d). `limit_prices` is Σ μ. The search is over λ, and a factor on all μ.
    """
    if not gain.any():  # No satellite reaches anybody, so there is no price to start from.
        return 0.0
    first = best_prices(links, gain.sum(1), np.ones(links.shape[1])).price + 1e-300
    unit = 1 / np.sqrt(np.r_[first + 1e-6 * first.max(), limit_prices + 1e-6 * first.max()])

    def bound(step: Real) -> tuple[float, Real]:
        factors = np.exp(np.clip(unit * step, -50, 50))
        price, scale = first * factors[:-1], factors[-1]
        inverted = np.where(gain > 0, 1 / (price[:, None] + scale * leak)[links.satellite], 0)
        x = np.maximum(np.bincount(links.user, np.vecdot(gain, inverted), links.shape[1]), 1)
        spent = gain * inverted * inverted * ((x - 1) / x**2)[links.user, None]
        value = power_limit * (price.sum() + scale * limit_prices) + surplus(x)
        power_slope = price * (power_limit - links.per_satellite(spent.sum(1)[None])[0])
        scale_slope = scale * (power_limit * limit_prices - np.vdot(spent, leak[links.satellite]))
        return float(value), unit * np.r_[power_slope, scale_slope]

    options = {"maxiter": _LIMITED_STEPS, "ftol": 1e-7, "gtol": 0}
    best = scipy.optimize.minimize(bound, 0 * unit, jac=True, method="L-BFGS-B", options=options)
    return bound(best.x)[0] * (1 + _ROUNDING)
