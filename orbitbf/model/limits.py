"""Limits on the power flux density at the ground: a mask for each satellite, and protected sites.

Flux is that of free space, G² Σ |aᵀw|² / 4πd² per MHz. A *load* is a flux over its limit.
"""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Indices, Real, from_db
from orbitbf.model.earth import Earth, Ground

LEAST_FLUX, MOST_FLUX = -300, -20
"""A limit outside these is not in dBW/m²/MHz."""
MASK_KNEES_DEG = (5, 25)
"""The angles of arrival between which a mask rises from its low value to its high one."""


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
        """Return (L,): the sites' gain toward unit vectors (L, 3), linear, over their peak gain."""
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
