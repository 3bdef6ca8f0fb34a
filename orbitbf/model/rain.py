"""The rain loss that is exceeded for a share of an average year: ITU-R P.618-13, by itur.

itur carries its own maps of rainfall, rain height and terrain, so nothing is downloaded.
"""

from functools import lru_cache

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.model.band import interpolated
from orbitbf.model.earth import latitude_longitude_deg
from orbitbf.model.placement import Users

HIGHEST_HZ = 55e9
"""P.618's method ends here."""
# The loss is computed at frequencies no further apart than this ratio, and interpolated between.
_FREQUENCY_STEP = 1.02
# The method takes a logarithm of the loss, so a desert gets this much.
_LEAST_MM_H = 1e-9


def rain_db(
    users: Users,
    user: Indices,
    sine_of_elevation: Real,
    frequency_hz: Real,
    availability: float,
    tilt_deg: float,
) -> Real:
    """Return the rain loss (B, L) on links to the users (L,). It is 0 below the horizon.

    Where an altitude counts from the ground, that ground is P.1511's terrain.
    """
    steps = np.log(frequency_hz[-1] / frequency_hz[0]) / np.log(_FREQUENCY_STEP)
    nodes_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], 1 + int(np.ceil(steps)))
    loss_db = np.zeros((len(nodes_hz), *sine_of_elevation.shape))
    visible = sine_of_elevation > 0
    places, user = np.unique(user[visible], return_inverse=True)
    if len(places):
        latitude, longitude = latitude_longitude_deg(users.up[places])
        elevation_deg = np.degrees(np.arcsin(np.minimum(sine_of_elevation[visible], 1)))
        # Importing itur changes NumPy's error handling, and it computes branches that it drops.
        with np.errstate(all="ignore"):
            from itur.models import itu618, itu1511

            terrain_km = np.ravel(itu1511.topographic_altitude(latitude, longitude).value)
            height_km = users.altitude_m[places] / 1e3 + users.above_ground[places] * terrain_km
            rate_mm_h = np.array(list(map(_rain_rate_mm_h, latitude, longitude)))
            for row, hz in zip(loss_db, nodes_hz, strict=True):
                row[visible] = itu618.rain_attenuation(
                    latitude[user],
                    longitude[user],
                    hz / 1e9,
                    elevation_deg,
                    hs=height_km[user],
                    p=round(100 - availability, 12),
                    R001=rate_mm_h[user],
                    tau=tilt_deg,
                ).value
    return interpolated(frequency_hz, nodes_hz, loss_db)


@lru_cache(maxsize=2**17)
def _rain_rate_mm_h(latitude_deg: float, longitude_deg: float) -> float:
    """Return the rain rate exceeded for 0.01% of the year, by the full method of P.837.

    At exactly 0.01 itur reads a map instead, which misses the ITU's validation examples by up to
    0.02 dB. Its full method mixes places up if it is given several at once.
    """
    from itur.models.itu837 import rainfall_rate

    rate = rainfall_rate(latitude_deg, longitude_deg, np.nextafter(0.01, 1))
    return max(float(rate.value), _LEAST_MM_H)
