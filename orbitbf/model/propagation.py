"""The loss budget of a link from a satellite to the ground, with its gas loss by ITU-R P.676.

Loading the itur library takes longer than most runs. So gas_loss.csv, which
scripts/make_gas_loss.py prints, keeps that loss on a grid up to 50 GHz. itur is loaded only for a
carrier off that grid, or a band beyond it.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from orbitbf.arrays import Mask, Real
from orbitbf.model.band import interpolated
from orbitbf.model.earth import LIGHT_M_S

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


def _exact_db(frequency_hz: float) -> Real:
    kept = _kept().get(round(frequency_hz))
    return line_by_line_db(frequency_hz) if kept is None else kept


def gas_table_db(carrier_hz: float, frequency_hz: Real) -> Real:
    """Return the gas loss (B, elevations) at each frequency and each of `ELEVATIONS_DEG`."""
    first, last = np.searchsorted(GRID_HZ, [carrier_hz + 0.5, frequency_hz[-1]])
    nodes_hz = np.array([carrier_hz, *GRID_HZ[first : last + 1]])
    if np.count_nonzero(nodes_hz > KEPT_UP_TO_HZ) >= len(frequency_hz):
        nodes_hz = frequency_hz
    return interpolated(frequency_hz, nodes_hz, np.array([_exact_db(hz) for hz in nodes_hz]))


def slant_gas_db(table_db: Real, sine_of_elevation: Real) -> Real:
    """Return the gas loss (B, U) at any elevations, interpolated from a table of some.

    The zenith's loss over the slant's is the sine high up, and nearly linear in it lower down.
    """
    sines = np.sin(np.radians([*ELEVATIONS_DEG[:-1], _FLAT_FROM_DEG]))
    zenith_db, low = table_db[:, -1:], sine_of_elevation < sines[-1]
    loss_db = zenith_db / np.where(low, 1, sine_of_elevation)
    if low.any():
        ratios = np.c_[zenith_db / table_db[:, :-1], np.full(len(table_db), sines[-1])]
        weights = [np.interp(sine_of_elevation[low], sines, one) for one in np.eye(len(sines))]
        loss_db[:, low] = zenith_db / (ratios @ weights)
    return np.asarray(loss_db)
