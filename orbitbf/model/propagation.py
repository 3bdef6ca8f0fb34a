"""The loss budget of a link from a satellite to the ground."""

import numpy as np

from orbitbf.arrays import Real, from_db
from orbitbf.model.earth import LIGHT_M_S

# 3GPP TR 38.811, table 6.6.6.2.1-1: tropospheric scintillation at 20 GHz.
_ELEVATION_DEG = np.arange(10, 91, 10)
_SCINTILLATION_DB = (1.08, 0.48, 0.30, 0.22, 0.17, 0.13, 0.12, 0.12, 0.12)


def path_gain(
    distance_m: Real, sine_of_elevation: Real, frequency_hz: Real, gas_db: float, extra_db: float
) -> Real:
    """γ as (B, U): free space, gas, scintillation and `extra_db`. It is 0 below the horizon.

    `gas_db` is the loss at the zenith.
    """
    visible = sine_of_elevation > 0
    sine = np.where(visible, np.minimum(sine_of_elevation, 1), 1)
    scintillation_db = np.interp(np.degrees(np.arcsin(sine)), _ELEVATION_DEG, _SCINTILLATION_DB)
    atmosphere = visible * from_db(-(gas_db / sine + scintillation_db + extra_db))
    free_space = (LIGHT_M_S / (4 * np.pi * np.outer(frequency_hz, distance_m))) ** 2
    return np.asarray(free_space * atmosphere)
