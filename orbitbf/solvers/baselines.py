"""Beams in closed form. Each has one scale factor per satellite, and none per user."""

import numpy as np

from orbitbf.arrays import Complex, power
from orbitbf.model.channel import LocalView

# The share of MRT in a warm start. WMMSE never revives a beam that is exactly zero.
_REVIVAL = 0.03


def mrt(view: LocalView) -> Complex:
    """Maximum ratio transmission, W = gᴴ over the served users. It starts every iteration."""
    return _on_every_subband(view, view.effective[view.served].conj() @ view.from_digital)


def zf(view: LocalView) -> Complex:
    """Zero forcing, W = pinv(g). Inverting in the orthonormal basis keeps twice the digits."""
    return _on_every_subband(view, np.linalg.pinv(view.response[view.served], rcond=1e-12).T)


def warm(view: LocalView, received: Complex) -> Complex:
    """Beams that reach the served users as earlier beams did, with a little MRT mixed in.

    `received` (B, T, T) is the amplitude of each earlier beam at each user that is served now.
    """
    response = view.response[view.served]
    gram = response.conj().T @ response
    # Users that have come close together must not call for a huge beam to tell them apart.
    ridge = 1e-2 * np.trace(gram).real / max(len(gram), 1) * np.eye(len(gram))
    fitted = received @ np.linalg.solve(gram + ridge, response.conj().T).T
    return _at_full_power(_at_full_power(fitted) + _REVIVAL * mrt(view))


def _on_every_subband(view: LocalView, beams: Complex) -> Complex:
    return np.repeat(_at_full_power(beams[None]), len(view.mean), axis=0)


def _at_full_power(beams: Complex) -> Complex:
    norm = np.sqrt(power(beams).sum((1, 2), keepdims=True))
    return np.asarray(beams / np.where(norm > 0, norm, 1))
