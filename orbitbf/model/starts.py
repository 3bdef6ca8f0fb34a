"""The beams that an iterative scheme can start from. Leading axes are a batch."""

import numpy as np

from orbitbf.arrays import Complex, Real, power
from orbitbf.model.view import LocalView

# The share of MRT in a price start and in a warm one. WMMSE never revives a beam that is zero.
_MRT_IN_PRICE_START = 0.05
_MRT_IN_WARM_START = 0.03
_PRICE_STEPS = 6


def at_full_power(beams: Complex) -> Complex:
    """Scale the last two axes to a norm of 1, with one factor for all of a satellite's users.

    Beams (..., T, r) then use the whole power limit on each subband. Beams of zeros stay so.

    >>> at_full_power(np.array([[3.0], [4.0]]))
    array([[0.6],
           [0.8]])
    """
    norm = np.sqrt(power(beams).sum((-2, -1), keepdims=True))
    return np.asarray(beams / np.where(norm > 0, norm, 1))


def mrt(own_response: Complex, strength: Real) -> Complex:
    """Return maximum ratio beams, W = gᴴ, at full power, from the served users' rows of H."""
    return at_full_power(own_response.conj() * strength[..., None, :])


def price_start(
    own_response: Complex, strength: Real, gain: Real, sinr: Real, weights: Real
) -> Complex:
    """Return first beams that share out power as `model.prices` would, mixed with a little MRT.

    `own_response` and `strength` are as in `LocalView`. The served users' matched gain a, their
    `sinr` if nobody interfered, and their weights w are (..., T). Users whose beams overlap here do
    so at the other satellites too. So the satellite imagines one joint array, with its own
    directions and the gain g = (1 + SINR) / w. It takes a few WMMSE steps for that array, and
    transmits the share √(a/g) of each beam.
    """
    weights = weights / np.maximum(weights.max(-1, keepdims=True, initial=0), 1e-300)
    noise = weights / (1 + sinr)  # 1/g
    budget = (noise * sinr).sum(-1)[..., None, None] + 1e-300
    direction = own_response / np.sqrt(np.maximum(power(own_response).sum(-1), 1e-300))[..., None]
    matched, identity = direction.conj(), np.eye(direction.shape[-1])
    beams = np.sqrt(noise * sinr)[..., None] * matched
    for _ in range(_PRICE_STEPS):
        received = beams @ direction.mT
        signal = np.diagonal(received, axis1=-2, axis2=-1)
        total = power(received).sum(-2) + noise + 1e-300
        pull = weights * signal / np.maximum(total - power(signal), noise + 1e-300)
        penalty = (pull * signal.conj()).real / total
        # With this multiplier, scaling the beams to the budget solves the step exactly.
        ridge = (penalty[..., None] * (noise[..., None] / budget + 1e-12)).sum(-2, keepdims=True)
        matrix = direction.mT * penalty[..., None, :] @ matched + (ridge + (ridge == 0)) * identity
        beams = np.sqrt(budget) * at_full_power(pull[..., None] * matched @ np.linalg.inv(matrix))
    shares = at_full_power(np.sqrt(gain * noise)[..., None] * beams)
    return at_full_power(shares + _MRT_IN_PRICE_START * mrt(own_response, strength))


def price_start_of(view: LocalView, sinr: Real, weights: Real) -> Complex:
    """Return a view's first beams, from the SINR that its users would get with no interference."""
    gain, weights = view.matched_gain().mean(0), weights[..., view.served]
    return price_start(view.own_response, view.strength, gain, sinr, weights)


def warm_start(view: LocalView, received: Complex) -> Complex:
    """Return beams that reach the served users as earlier beams did, mixed with a little MRT.

    `received` (B, T, T) is the amplitude of each earlier beam at each user that is served now.
    """
    response = view.own_response
    gram = response.conj().mT @ response
    # Users that have come close together must not call for a huge beam to tell them apart.
    ridge = 1e-2 * power(response).sum((-2, -1)) / np.maximum((view.strength > 0).sum(-1), 1)
    gram += (ridge + (ridge == 0))[..., None, None] * np.eye(gram.shape[-1])
    fitted = at_full_power(received @ np.linalg.solve(gram, response.conj().mT).mT)
    return at_full_power(fitted + _MRT_IN_WARM_START * mrt(response, view.strength))
