"""A price λ on each satellite's power: the dual of the problem without interference.

With a[s, u] a link's gain under a matched beam at full power, and w the users' weights:

    g = Σ_s a / λ        x = max(w g, 1)        Σ_u w R ≤ (Σ_s λ + Σ_u w (ln x - 1 + 1/x)) / ln 2

That holds for any λ > 0. At the best λ, satellite s spends the share w (1 - 1/x) a / (g λ²) of its
power on user u.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orbitbf.arrays import Real, scipy
from orbitbf.model.links import LinkSet

_WARM_UP_STEPS, _NEWTON_STEPS = 6, 200
_LONG_WARM_UP_STEPS, _DESCENT_STEPS = 100, 300
_HALVINGS = 60
# The operations in a step of Newton's method, past which a descent on the list of links is faster.
_MOST_FOR_NEWTON = 2e8
# The search ends when a step promises less than this share of the upper bound.
_SETTLED = 1e-10
_TINY = 1e-300


@dataclass(frozen=True)
class Prices:
    """The Lagrange multipliers of the satellites' power limits, and the SINR that they imply."""

    price: Real
    """(S,): λ, the rate in nats that more power is worth. 0 if no weighted user is reached."""
    merit: Real
    """(U,): a user's weight times the sum of its links' gain / λ. It gets power only above 1."""
    sinr: Real
    """(U,): the SINR that each user would get at these prices, if there were no interference."""

    def shares(self, links: LinkSet, gain: Real, weights: Real) -> Real:
        """Return the share (L,) of its satellite's power that each link gets at these prices."""
        per_price = weights[links.user] * inverse(self.price)[links.satellite]
        return np.asarray(gain * per_price**2 * (self.sinr / (1 + self.sinr) ** 2)[links.user])


def inverse(price: Real) -> Real:
    """Return 1/λ, and 0 where the price λ is 0."""
    return np.asarray(np.divide(1, price, out=np.zeros(price.shape), where=price > 0))


def surplus(merit: Real, weights: Real | float = 1.0) -> Real:
    """Return the users' rates in nats less their power's cost, Σ w (ln x - 1 + 1/x).

    Here x is a user's `merit`, or 1 if that is more.
    """
    excess = np.maximum(merit - 1, 0)
    return np.asarray((weights * (np.log1p(excess) - excess / (1 + excess))).sum(-1))


def best_prices(links: LinkSet, gain: Real, weights: Real) -> Prices:
    """Return the power prices that give the least upper bound, for links' gains (L,)."""
    scale = weights.max(initial=0) or 1.0
    weights = weights / scale
    weighted, price = gain * weights[links.user], np.zeros(links.shape[0])
    useful = links.per_satellite(weighted[None])[0] > _TINY**0.25
    if useful.any() and min(links.shape) ** 2 * max(links.shape) <= _MOST_FOR_NEWTON:
        price[useful] = _newton(links.table(weighted)[useful], weights)
    elif useful.any():
        price[useful] = _descend(links.matrix(weighted)[useful], weights)
    merit = links.per_user(weighted[None] * inverse(price)[links.satellite])[0]
    # Where the noise swamps all, x - 1 can round to 0. The best user then still gets the power.
    sinr = np.maximum(merit - 1, 1e-16 * (merit == merit.max(initial=0)))
    return Prices(price * scale, merit, sinr)


def _descend(weighted: Any, weights: Real) -> Real:
    """Return the prices λ of least upper bound, by L-BFGS, for sparse weighted gains (S, U)."""
    first, across = _first_guess(weighted, weights, _LONG_WARM_UP_STEPS), weighted.T.tocsr()
    x = np.maximum(across @ (1 / first), 1)
    unit = 1 / np.sqrt(first + weighted**2 @ (weights / x**3) / first**2)

    def bound(step: Real) -> tuple[float, Real]:
        price = first * np.exp(np.clip(unit * step, -50, 50))
        x = np.maximum(across @ (1 / price), 1)
        spent = weighted @ (weights * (x - 1) / x**2) / price
        return float(price.sum() + surplus(x, weights)), unit * (price - spent)

    limits = {"maxiter": _DESCENT_STEPS, "ftol": _SETTLED, "gtol": 0}
    best = scipy.optimize.minimize(bound, 0 * unit, jac=True, method="L-BFGS-B", options=limits)
    return np.asarray(first * np.exp(np.clip(unit * best.x, -50, 50)))


def _newton(weighted: Real, weights: Real) -> Real:
    price = _first_guess(weighted, weights, _WARM_UP_STEPS)

    def bound(price: Real) -> float:
        return float(price.sum() + surplus(1 / price @ weighted, weights))

    value = bound(price)
    for _ in range(_NEWTON_STEPS):
        parts = weighted / price[:, None]
        merit = parts.sum(0)
        # Users just under the threshold count as curvature too, or steps would run into them.
        near = (merit > 1 - 1e-3) & (weights > 0)
        parts, x, w = parts[:, near], np.maximum(merit[near], 1), weights[near]
        spent = parts @ (w * (x - 1) / x**2)
        step = _solve(price + spent, parts, w * (2 - x) / x**3, spent - price)
        promise = step @ (spent - price)
        if not promise > _SETTLED * value:
            break
        step /= max(1, abs(step).max())
        for _ in range(_HALVINGS):
            trial = price * np.exp(step)
            if (lower := bound(trial)) < value:
                break
            step /= 2
        else:
            break
        price, value = trial, lower
    return price


def _first_guess(weighted: Any, weights: Real, steps: int) -> Real:
    """Return rough prices, from a few damped steps on the power allocation itself."""
    per_weight = 1 / np.maximum(weights, _TINY)
    amplitude = (weighted > 0).sum(1) ** -0.5 @ weighted**0.5 * np.sqrt(per_weight)
    for _ in range(steps):
        slope = weights * amplitude / (1 + amplitude**2)
        price = np.sqrt(weighted @ (slope**2 * per_weight))
        amplitude = np.sqrt(amplitude * slope * (1 / price @ weighted) * per_weight)
    return np.asarray(price)


def _solve(diagonal: Real, factor: Real, middle: Real, right: Real) -> Real:
    """Solve (diag(diagonal) + factor diag(middle) factorᵀ) y = right, in the smaller dimension."""
    rows, columns = factor.shape
    if rows <= columns:
        return np.asarray(np.linalg.solve(np.diag(diagonal) + factor * middle @ factor.T, right))
    scaled = factor / diagonal[:, None]
    core = np.eye(columns) + middle[:, None] * (factor.T @ scaled)
    return np.asarray(right / diagonal - scaled @ np.linalg.solve(core, middle * (right @ scaled)))
