"""The loss budget of a link from a satellite to the ground, with gas and rain by the itur library.

itur carries its own maps of rainfall, rain height and terrain, so nothing is downloaded. Loading it
takes longer than most runs. So gas_loss.csv, which scripts/make_gas_loss.py prints, keeps the gas
loss on a grid up to 50 GHz, and clear air needs itur only off that grid.
"""

import csv
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from orbitbf.arrays import Indices, Mask, Real
from orbitbf.model.band import interpolated
from orbitbf.model.earth import LIGHT_M_S, latitude_longitude_deg
from orbitbf.model.placement import Users

# 3GPP TR 38.811, table 6.6.6.2.1-1: tropospheric scintillation at 20 GHz.
_ELEVATION_DEG = np.arange(10, 91, 10)
_SCINTILLATION_DB = (1.08, 0.48, 0.30, 0.22, 0.17, 0.13, 0.12, 0.12, 0.12)
TROPOSPHERIC_FROM_HZ = 6e9
"""Below this frequency scintillation is ionospheric, and the 3GPP values do not apply."""
ELEVATIONS_DEG = (0, 0.5, 1, 2, 3, 5, 90)
"""The elevations at which the gas loss is tabulated. The last is the zenith."""
# From here up the Earth's curvature shortens the path by under 2%, and the loss goes as 1/sin.
_FLAT_FROM_DEG = 10
# The grid is finer around the lines of water vapour at 22 GHz and of oxygen at 60 GHz.
GRID_HZ = 1e6 * np.unique(
    np.r_[1000:1_000_000:100, 22_000:22_500:20, 22_225:22_250:5, 50_000:70_000:20]
)
KEPT_UP_TO_HZ = 50e9
_EARTH_RADIUS_KM = 6371
HIGHEST_RAIN_HZ = 55e9
"""P.618's method ends here."""
# The loss is computed at frequencies no further apart than this ratio, and interpolated between.
_FREQUENCY_STEP = 1.02
# The method takes a logarithm of the loss, so a desert gets this much.
_LEAST_MM_H = 1e-9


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


@cache
def line_by_line_db(frequency_hz: float, vapour_g_m3: float = 7.5) -> Real:
    """Return the gas loss at each of `ELEVATIONS_DEG`, by the 922 layers of P.676 Annex 1.

    By Snell's law n r cos(elevation) is the same in every layer, which gives the path in each.
    """
    with np.errstate():  # Importing itur changes NumPy's error handling for the whole process.
        from itur.models import itu453, itu676, itu835

        thickness_km = 1e-4 * np.exp(np.arange(922) / 100)
        height_km = np.cumsum(thickness_km) - thickness_km
        kelvin = itu835.standard_temperature(height_km).value
        hpa = itu835.standard_pressure(height_km).value
        vapour = itu835.standard_water_vapour_density(height_km, rho_0=vapour_g_m3).value
        index = itu453.radio_refractive_index(hpa, vapour * kelvin / 216.7, kelvin).value
        db_per_km = itu676.gamma_exact(frequency_hz / 1e9, hpa, vapour, kelvin).value
    floor_km = _EARTH_RADIUS_KM + height_km
    closest_km = np.outer(np.cos(np.radians(ELEVATIONS_DEG)), index[0] / index * floor_km[0])
    inner, outer = (np.sqrt(r**2 - closest_km**2) for r in (floor_km, floor_km + thickness_km))
    return np.asarray((outer - inner) @ db_per_km)


@cache
def _kept() -> dict[int, Real]:
    with files(__package__).joinpath("gas_loss.csv").open(encoding="utf-8") as file:
        return {int(hz): np.array(row, float) for hz, *row in list(csv.reader(file))[1:]}


def gas_table_db(carrier_hz: float, frequency_hz: Real) -> Real:
    """Return the gas loss (B, elevations) at each frequency and each of `ELEVATIONS_DEG`."""
    first, last = np.searchsorted(GRID_HZ, [carrier_hz + 0.5, frequency_hz[-1]])
    nodes_hz = np.array([carrier_hz, *GRID_HZ[first : last + 1]])
    if np.count_nonzero(nodes_hz > KEPT_UP_TO_HZ) >= len(frequency_hz):
        nodes_hz = frequency_hz
    kept = _kept()
    table = [kept[round(hz)] if round(hz) in kept else line_by_line_db(hz) for hz in nodes_hz]
    return interpolated(frequency_hz, nodes_hz, np.array(table))


def slant_gas_db(table_db: Real, sine_of_elevation: Real) -> Real:
    """Return the gas loss (B, U) at any elevations, from a table (B, `ELEVATIONS_DEG`).

    Above 10° it is the zenith's loss over the sine of the elevation. Lower down, its inverse is
    interpolated in that sine.
    """
    sines = np.sin(np.radians([*ELEVATIONS_DEG[:-1], _FLAT_FROM_DEG]))
    zenith_db, low = table_db[:, -1:], sine_of_elevation < sines[-1]
    loss_db = zenith_db / np.where(low, 1, sine_of_elevation)
    if low.any():
        ratios = np.c_[zenith_db / table_db[:, :-1], np.full(len(table_db), sines[-1])]
        weights = [np.interp(sine_of_elevation[low], sines, one) for one in np.eye(len(sines))]
        loss_db[:, low] = zenith_db / (ratios @ weights)
    return np.asarray(loss_db)


def rain_db(
    users: Users,
    user: Indices,
    sine_of_elevation: Real,
    frequency_hz: Real,
    availability: float,
    tilt_deg: float,
) -> Real:
    """Return ITU-R P.618-13's rain loss (B, L) on links to the users (L,), or 0 below the horizon.

    It is not exceeded for `availability` % of an average year.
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
