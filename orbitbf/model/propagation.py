"""The loss budget of a link from a satellite to the ground."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Mask, Real
from orbitbf.model.earth import LIGHT_M_S
from orbitbf.model.gas import slant_gas_db

# 3GPP TR 38.811, table 6.6.6.2.1-1: tropospheric scintillation at 20 GHz.
_ELEVATION_DEG = np.arange(10, 91, 10)
_SCINTILLATION_DB = (1.08, 0.48, 0.30, 0.22, 0.17, 0.13, 0.12, 0.12, 0.12)
TROPOSPHERIC_FROM_HZ = 6e9
"""Below this frequency scintillation is ionospheric, and the 3GPP values do not apply."""


@dataclass(frozen=True)
class Losses:
    """The losses of a link budget in dB, and which links are visible. Each broadcasts to (B, U)."""

    visible: Mask
    free_space_db: Real
    gas_db: Real
    scintillation_db: Real | float
    rain_db: Real | float
    extra_db: float

    def path_gain(self, user_gain_dbi: float) -> Real:
        """Return the linear path gain (B, U) with the terminal's gain, or 0 below the horizon."""
        rest_db = self.scintillation_db + self.rain_db + self.extra_db - user_gain_dbi
        # Several times faster than a power of 10.
        gain = np.exp(-np.log(10) / 10 * (self.free_space_db + self.gas_db + rest_db))
        return np.asarray(gain * self.visible)


@dataclass(frozen=True)
class Medium:
    """The atmosphere and the other losses that all downlinks share."""

    frequency_hz: Real
    """(B,)."""
    gas_table_db: Real
    scintillation_db: float | None = None
    """One loss for every elevation, which replaces the 3GPP table."""
    extra_db: float = 0.0

    def losses(self, distance_m: Real, sine_of_elevation: Real, rain_db: Real | None) -> Losses:
        visible = sine_of_elevation > 0
        sine = np.where(visible, np.minimum(sine_of_elevation, 1), 1)
        tabled_db = np.interp(np.degrees(np.arcsin(sine)), _ELEVATION_DEG, _SCINTILLATION_DB)
        at_one_metre_db = 20 * np.log10(4 * np.pi * self.frequency_hz / LIGHT_M_S)
        return Losses(
            visible,
            np.add.outer(at_one_metre_db, 20 * np.log10(distance_m)),
            slant_gas_db(self.gas_table_db, sine),
            tabled_db if self.scintillation_db is None else self.scintillation_db,
            0.0 if rain_db is None else rain_db,
            self.extra_db,
        )
