"""Limits on the power flux density at the ground: a mask for each satellite, and protected sites.

Flux is that of free space, G² Σ |aᵀw|² / 4πd² per MHz. A *load* is a flux divided by its limit. A
limit's *price* μ is its Lagrange multiplier: the design treats the protected point as a user who
has no stream, and whose interference costs μ for each unit of load.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, from_db
from orbitbf.model.earth import Earth, Ground

LEAST_FLUX, MOST_FLUX = -300, -20
"""A limit outside these is not in dBW/m²/MHz."""
MASK_KNEES_DEG = (5, 25)
"""The angles of arrival between which a mask rises from its low value to its high one."""
FIRST_PRICE, _LEAST_PRICE = 0.01, 1e-9
_SETTLED = 0.01


@dataclass(frozen=True, eq=False)
class Sites:
    """P places, each with a limit on the sum of all satellites' flux, weighted by its antenna."""

    names: list[str]
    ground: Ground
    limit_dbw_m2_mhz: Real
    """(P,)."""
    dish_wavelengths: Real
    """(P,): D/λ of each site's dish, or 0 for a site that hears the whole sky alike."""
    pointing: Real
    """(P, 3): Earth-fixed unit vectors along the dishes' axes."""

    def antenna_gain(self, sites: Indices, toward: Real) -> Real:
        """Return the sites' antenna gain (L,) toward unit vectors (L, 3), relative to its peak."""
        size, gain = self.dish_wavelengths[sites], np.ones(len(sites))
        cosine = np.einsum("li,li->l", self.pointing[sites], toward)[size > 0]
        off_axis_deg, dish = np.degrees(np.arccos(cosine.clip(-1, 1))), size[size > 0]
        gain[size > 0] = from_db(dish_gain_dbi(dish, off_axis_deg) - dish_gain_dbi(dish, 0 * dish))
        return gain


@dataclass(frozen=True, eq=False)
class Limits:
    earth: Earth
    mask_dbw_m2_mhz: tuple[float, float] | None
    """The low and the high value of the limit on each satellite alone, everywhere on the Earth."""
    sites: Sites | None


def dish_gain_dbi(wavelengths: Real, off_axis_deg: Real) -> Real:
    """Return the reference pattern of ITU-R S.1428-1, for dishes of D/λ ≥ 20."""
    r, angle, is_large = wavelengths, off_axis_deg, wavelengths > 100
    main_lobe = 20 * np.log10(r) + np.where(is_large, 8.4, 7.7) - 0.0025 * (r * angle) ** 2
    shoulder = np.where(is_large, 15 * np.log10(r) - 1, 29 - 25 * np.log10(95 / r))
    decades, size = np.log10(np.maximum(angle, 1e-9)), np.digitize(r, [25, 100], right=True)
    near = np.where(is_large & (angle > 10), 34 - 30 * decades, 29 - 25 * decades)
    floors = np.array([[-9, -5, -5], [-9, -4, -9], [-12, -7, -12]])
    far = floors[size, np.digitize(angle, [80, 120], right=True)]
    outer = np.where(angle > np.where(is_large, 34.1, 33.1), far, near)
    inner = angle < np.where(is_large, 15.85 * r**-0.6, 95 / r)
    return np.where(main_lobe > shoulder, main_lobe, np.where(inner, shoulder, outer))


def repriced(prices: Real, load: Real) -> Real:
    """Return the flux limits' next Lagrange multipliers: each times √(flux / limit).

    The amplitude at a protected point falls at most as 1 / multiplier, so this does not overshoot.
    """
    return np.where(prices > 0, np.maximum(prices * np.sqrt(np.maximum(load, 0)), _LEAST_PRICE), 0)


def excess(load: Real) -> Real:
    """Return a sum (B,) that is positive while binding flux limits are over by 1% on average.

    `load` is flux / limit, and one above 0.99 binds. A design iterates on while the sum is
    positive. Satellites can add theirs up, as they do the objective.
    """
    over = (load > 1 - _SETTLED) * (np.maximum(load - 1, 0) - _SETTLED)
    return np.asarray(over.reshape(len(load), -1).sum(1))


@dataclass(frozen=True)
class MaskPoints:
    """The P ground points at which a satellite could exceed its flux mask."""

    response: Complex
    """(r, P): the channel to each point, scaled so that the power received is flux / limit."""
    prices: Real
    """(B, P): the mask's Lagrange multiplier at each point. A batch has (B, S, P), zero-padded."""
    peak: Real | None = None
    """(B,): the greatest ratio of flux to the mask, once there are beams."""

    @classmethod
    def at(cls, response: Complex, subbands: int) -> "MaskPoints":
        in_use = np.asarray(response.any(-2))
        prices = FIRST_PRICE * in_use / np.maximum(in_use.sum(-1, keepdims=True), 1)
        return cls(response, np.broadcast_to(prices, (subbands, *prices.shape)))

    @cached_property
    def matrix(self) -> Complex:
        """Return the matrix (B, r, r) whose form in a beam is Σ multiplier × flux / limit."""
        return np.asarray(self.response * self.prices[..., None, :] @ self.response.conj().mT)

    def after(self, beams: Complex, worth: Real) -> "MaskPoints":
        """Return the points with their Lagrange multipliers updated for these beams' flux.

        A multiplier that is far too small would need many steps to matter. So each point above the
        mask also adds a part of `worth` (B,), the objective's slope in the satellite's power.
        """
        response, covariance = self.response, beams.conj().mT @ beams
        covariance = covariance if np.iscomplexobj(response) else covariance.real.copy()
        load = np.einsum("...rp,...rp->...p", covariance @ response, response.conj()).real
        over = np.maximum(load, 1)
        share = worth / np.maximum(np.count_nonzero(load > 1, axis=-1), 1)
        prices = repriced(self.prices, load) + share[..., None] * (1 - 1 / over) / 2
        return MaskPoints(response, prices, load.max(-1, initial=0))


@dataclass(frozen=True)
class LastPrices:
    """The flux limits' Lagrange multipliers at the end of a design, to tighten the upper bound."""

    satellites: list[int]
    users: Indices | slice
    site_prices: Real | None
    """(B, U) or (B, S, U): the multiplier at each of `users`, which is 0 but at protected sites."""
    mask_matrix: Complex | None
    mask_total: Real | float
    """(B,): the sum of the multipliers at all points of the mask."""
